// Run-time choice of instruction set.
//
// A file named *.simd.cpp is compiled once per instruction set. Its header declares
//     template <Isa> void kernel(const Job&);
// it defines
//     template <> void kernel<simd::kIsa>(const Job& job) { ... }
// and plain code calls
//     dispatch(context.isa, [&](auto isa) { kernel<isa>(job); });
#pragma once

#include <cstdint>
#include <optional>
#include <type_traits>

#if defined(__x86_64__) && !defined(UNBEAM_NO_AVX)
#define UNBEAM_HAS_AVX
#endif

namespace unbeam {

// On AArch64 the baseline is NEON.
enum class Isa : std::uint8_t { baseline, avx2, avx512 };

Isa fastest_isa();
const char* isa_name(Isa isa);
std::optional<Isa> find_supported_isa(const char* name);

template <class Function>
decltype(auto) dispatch([[maybe_unused]] Isa isa, const Function& function) {
#ifdef UNBEAM_HAS_AVX
  if (isa == Isa::avx512) return function(std::integral_constant<Isa, Isa::avx512>{});
  if (isa == Isa::avx2) return function(std::integral_constant<Isa, Isa::avx2>{});
#endif
  return function(std::integral_constant<Isa, Isa::baseline>{});
}

}  // namespace unbeam
