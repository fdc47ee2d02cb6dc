// From a ray's losses to its gates.
#include "blockage/gates.hpp"

namespace unbeam::blockage {

using namespace simd;  // NOLINT(google-build-using-namespace)

template <>
void write_ray<kIsa>(const Sweep& sweep, std::size_t ray, const RayLoss& found,
                     const unbeam_blockage_output& output) {
  constexpr double kClutterReachM = 1500;
  const unbeam_blockage_input& input = sweep.input;
  const auto reach = static_cast<float>(sweep.grid.gates_in(kClutterReachM));
  const auto bit = [](Mask mask, unbeam_blockage_flag flag) {
    return mask & static_cast<int>(flag);
  };
  for (std::size_t gate = 0; gate < sweep.grid.gates; gate += kLanes) {
    const BlockageGates gates(sweep, ray, gate);
    const Ints index = lane_index() + static_cast<std::int32_t>(gate);
    const auto from = [&](std::uint32_t first) {
      return index >= static_cast<std::int32_t>(first);
    };
    const Floats dbz = gates.of(input.dbz);
    Floats loss{};
    Floats variance{};
    Mask at_obstacle = splat(found.clutter ? -1 : 0);
    for (std::size_t i = 0; i < found.count; ++i) {
      const RayLoss::Stretch& stretch = found.stretches[i];
      loss = from(stretch.gate) ? splat(stretch.loss) : loss;
      variance = from(stretch.gate) ? splat(stretch.variance) : variance;
      const Mask near = abs(to_floats(index - static_cast<std::int32_t>(stretch.gate))) <= reach;
      at_obstacle |= near & (dbz >= 20.0F) & is_nan(gates.of(input.unfolded));
    }
    Mask hidden = from(found.fully_blocked_from);
    Ints flag{};
    if (input.prior_loss != nullptr) {
      const Floats prior = gates.prior();
      const Floats share = min(prior / (0.5F * found.prior_peak), splat(1.0F));
      Floats sigma = input.prior_sigma != nullptr ? gates.of(input.prior_sigma) : Floats{};
      if (std::isfinite(found.prior_sigma)) sigma = share < 1.0F ? sigma : splat(found.prior_sigma);
      // A loss found on top of the prior was measured as a total, so its error is the total's.
      variance = (prior > 0.0F) & (loss == 0.0F) & is_finite(sigma) ? sigma * sigma : variance;
      loss += prior > 0.0F ? max(prior + share * found.prior_shift, Floats{}) : Floats{};
      hidden |= gates.of(input.prior_loss) > kMostLossDb;
      flag = bit(prior > 0.0F, UNBEAM_BLOCKAGE_PRIOR);
    }
    const Mask echo = is_finite(dbz);
    flag |= bit(echo & (loss > 0.0F) & ~hidden, UNBEAM_BLOCKAGE_CORRECTED) |
            bit(hidden, UNBEAM_BLOCKAGE_FULLY_BLOCKED) |
            bit(echo & from(found.unsupported_from) & ~hidden, UNBEAM_BLOCKAGE_UNSUPPORTED) |
            bit(echo & at_obstacle, UNBEAM_BLOCKAGE_CLUTTER);
    store(output.dbz + gates.offset, echo ? dbz + loss : splat(NAN), gates.count);
    store(output.loss + gates.offset, loss, gates.count);
    const bool clear = !any(loss > 0.0F);
    const Floats fraction = clear ? Floats{} : 1.0F - from_db(-loss);
    store(output.sigma + gates.offset, clear ? Floats{} : sqrt(variance), gates.count);
    store(output.fraction + gates.offset, hidden ? splat(1.0F) : fraction, gates.count);
    store_bytes(output.flag + gates.offset, flag, gates.count);
  }
}

}  // namespace unbeam::blockage
