#include "core/icp/pair_kernel.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/icp/pair_kernel.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace rumbo::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// How far a beam may end beyond its segment.
constexpr double kOverhangM = 0.02;
constexpr double kOverhangPerM = 0.025;

// Real surfaces are not straight. This evens out the weights, and is not taken for sensor noise.
constexpr double kRoughnessM = 0.02;
constexpr double kRoughnessPerM = 0.001;
constexpr double kNoiseTolerance = Square(kOutlierSigmas);  // A pair counts half at this,
constexpr double kLeastAgreement = 0.15;  // and not at all beyond about ten sigmas.

PairSums SumPairLanes(std::span<PairBlock> blocks, const Transform2& pose,
                      const Widening& widening) {
  const hn::CappedTag<double, kDoubleLanes> d;
  const auto all = [&](double value) { return hn::Set(d, value); };
  const auto square = [](auto value) { return value * value; };
  const auto cos = all(pose.rotation(0, 0));
  const auto sin = all(pose.rotation(1, 0));
  std::array<DoubleLanes, 21> lanes = {};
  for (std::size_t lane = 0; lane < kDoubleLanes; lane += hn::Lanes(d)) {
    const auto load = [&](const DoubleLanes& values) { return hn::LoadU(d, &values[lane]); };
    for (PairBlock& b : blocks) {
      const auto arm_x = cos * load(b.end_x) - sin * load(b.end_y);
      const auto arm_y = sin * load(b.end_x) + cos * load(b.end_y);
      const auto offset_x = arm_x + all(pose.translation.x()) - load(b.centre_x);
      const auto offset_y = arm_y + all(pose.translation.y()) - load(b.centre_y);
      const auto nx = load(b.normal_x);
      const auto ny = load(b.normal_y);
      const auto r = nx * offset_x + ny * offset_y;
      const auto along = nx * offset_y - ny * offset_x;
      const auto facing =
          (nx * cos + ny * sin) * load(b.direction_x) + (ny * cos - nx * sin) * load(b.direction_y);
      const auto noise = load(b.variance_m2) * square(facing) + load(b.offset_variance) +
                         along * (all(2) * load(b.covariance) + along * load(b.angle_variance));

      const auto range = load(b.range_m);
      const auto wider = all(widening.position_m2) + all(widening.yaw_rad2) * square(range);
      const auto variance = noise + all(Square(kRoughnessM)) + square(all(kRoughnessPerM) * range);
      const auto tolerance = all(kNoiseTolerance) * variance + wider;
      const auto u = tolerance / (tolerance + square(r));
      const auto overhang = hn::Max(hn::Abs(along) - load(b.half_length_m), all(0));
      const auto counts = hn::And(
          hn::And(hn::Gt(load(b.trust), all(0)), hn::Ge(u, all(kLeastAgreement))),
          hn::Le(square(overhang), square(all(kOverhangM) + all(kOverhangPerM) * range) + wider));
      const auto w = hn::IfThenElseZero(counts, square(u) * load(b.trust) / variance);
      hn::StoreU(w, d, &b.weight[lane]);

      std::size_t next = 0;
      const auto add = [&](auto... terms) {
        ((hn::StoreU(load(lanes[next]) + terms, d, &lanes[next][lane]), ++next), ...);
      };
      const auto add_outer = [&](auto k, auto x, auto y, auto yaw) {
        add(k * x * x, k * x * y, k * x * yaw, k * y * y, k * y * yaw, k * yaw * yaw);
      };
      const auto jyaw = ny * arm_x - nx * arm_y;
      add_outer(w, nx, ny, jyaw);
      add_outer(w * load(b.counted_angle_variance), hn::Neg(ny), nx, nx * arm_x + ny * arm_y);
      add(w * nx * r, w * ny * r, w * jyaw * r, w, w * (square(arm_x) + square(arm_y)),
          hn::IfThenElseZero(counts, u), w * square(r), w * noise,
          hn::IfThenElseZero(counts, all(1)));
    }
  }
  const auto sum = [&](std::size_t k) {
    const DoubleLanes& v = lanes[k];
    return ((v[0] + v[4]) + (v[2] + v[6])) + ((v[1] + v[5]) + (v[3] + v[7]));
  };
  const auto matrix = [&](std::size_t k) {
    return ToMatrix({sum(k), sum(k + 1), sum(k + 2), sum(k + 3), sum(k + 4), sum(k + 5)});
  };
  return {matrix(0), {sum(12), sum(13), sum(14)},
          matrix(6), sum(15),
          sum(16),   sum(17),
          sum(18),   sum(19),
          sum(20)};
}

}  // namespace rumbo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rumbo {

HWY_EXPORT(SumPairLanes);

PairSums SumPairs(std::span<PairBlock> blocks, const Transform2& pose, const Widening& widening) {
  return HWY_DYNAMIC_DISPATCH(SumPairLanes)(blocks, pose, widening);
}

}  // namespace rumbo
#endif
