#include "core/scan/projection_kernel.h"

#include <bit>
#include <cmath>

#include "core/base/simd.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/scan/projection_kernel.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace rumbo::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

void Project(const Projection& p, ScanPoints& points) {
  const hn::CappedTag<float, kLanes> d;
  const auto all = [&](float value) { return hn::Set(d, value); };
  float* const xs = points.x.data();
  float* const ys = points.y.data();
  float* const ranges = points.range.data();
  const std::size_t size = points.range.size();
  std::size_t returns = 0;
  auto beam = hn::Iota(d, 0.F);
  for (std::size_t i = 0; i < size; i += hn::Lanes(d)) {
    const auto raw = hn::LoadU(d, ranges + i);
    const auto valid = hn::And(hn::Ge(raw, all(p.range_min)), hn::Lt(raw, all(p.range_max)));
    const auto range = hn::IfThenElseZero(valid, raw);
    const auto x = all(p.mount_x) + range * hn::LoadU(d, p.cos + i);
    const auto y = all(p.mount_y) + range * hn::LoadU(d, p.sin + i);

    const auto s = beam * all(p.s_per_beam) - all(1);
    const auto at = [&](const Projection::Curve& c) {
      return all(c.last) + (all(c.linear) + all(c.quadratic) * s) * s;
    };
    const auto yaw = at(p.yaw);
    const auto yaw2 = yaw * yaw;
    // Taylor series: within 3e-5 up to a turn of one radian in a sweep.
    const auto cos =
        all(1) - yaw2 * (all(1.F / 2) - yaw2 * (all(1.F / 24) - yaw2 * all(1.F / 720)));
    const auto sin =
        yaw * (all(1) - yaw2 * (all(1.F / 6) - yaw2 * (all(1.F / 120) - yaw2 * all(1.F / 5040))));
    const auto moved_x = cos * x - sin * y + at(p.x);
    const auto moved_y = sin * x + cos * y + at(p.y);

    hn::StoreU(hn::IfThenElse(valid, moved_x, all(ScanPoints::kNowhere)), d, xs + i);
    hn::StoreU(hn::IfThenElse(valid, moved_y, all(ScanPoints::kNowhere)), d, ys + i);
    hn::StoreU(range, d, ranges + i);
    returns += hn::CountTrue(d, valid);
    beam = beam + all(static_cast<float>(hn::Lanes(d)));
  }
  points.returns = returns;
}

// Plain code, which the compiler widens for each target.
std::uint32_t Checksum(std::span<const float> ranges) {
  std::uint32_t sum = 0;
  for (std::uint32_t weight = 1; const float range : ranges) {
    sum += std::bit_cast<std::uint32_t>(range) * weight;
    weight += 2;
  }
  return sum;
}

}  // namespace rumbo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rumbo {

HWY_EXPORT(Project);
HWY_EXPORT(Checksum);

std::uint32_t ChecksumOf(std::span<const float> ranges) {
  return HWY_DYNAMIC_DISPATCH(Checksum)(ranges);
}

void ProjectSimd(const Projection& projection, ScanPoints& points) {
  HWY_DYNAMIC_DISPATCH(Project)(projection, points);
}

void ProjectScalar(const Projection& projection, ScanPoints& points) {
  points.returns = 0;
  for (std::size_t i = 0; i < points.range.size(); ++i) {
    const float range = points.range[i];
    if (!(range >= projection.range_min && range < projection.range_max)) {
      points.x[i] = points.y[i] = ScanPoints::kNowhere;
      points.range[i] = 0;
      continue;
    }
    const float s = static_cast<float>(i) * projection.s_per_beam - 1;
    const auto at = [s](const Projection::Curve& c) {
      return c.last + (c.linear + c.quadratic * s) * s;
    };
    const float x = projection.mount_x + range * projection.cos[i];
    const float y = projection.mount_y + range * projection.sin[i];
    const float yaw = at(projection.yaw);
    points.x[i] = std::cos(yaw) * x - std::sin(yaw) * y + at(projection.x);
    points.y[i] = std::sin(yaw) * x + std::cos(yaw) * y + at(projection.y);
    ++points.returns;
  }
}

}  // namespace rumbo
#endif
