#include "core/isa.hpp"

#include <cstring>

#include "unbeam/base.h"

namespace unbeam {

Isa fastest_isa() {
#ifdef UNBEAM_HAS_AVX
  __builtin_cpu_init();
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return Isa::baseline;
  const bool has_avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                          __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl");
  return has_avx512 ? Isa::avx512 : Isa::avx2;
#else
  return Isa::baseline;
#endif
}

const char* isa_name(Isa isa) {
  if (isa == Isa::avx512) return "avx512";
  if (isa == Isa::avx2) return "avx2";
#ifdef __aarch64__
  return "neon";
#else
  return "baseline";
#endif
}

std::optional<Isa> find_supported_isa(const char* name) {
  for (const Isa isa : {Isa::baseline, Isa::avx2, Isa::avx512}) {
    if (isa <= fastest_isa() && std::strcmp(name, isa_name(isa)) == 0) return isa;
  }
  return std::nullopt;
}

}  // namespace unbeam

const char* unbeam_supported_isa(size_t index) {
  if (index > static_cast<size_t>(unbeam::fastest_isa())) return nullptr;
  return unbeam::isa_name(static_cast<unbeam::Isa>(index));
}
