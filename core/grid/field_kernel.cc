#include "core/grid/field_kernel.h"

#include <algorithm>

#include "core/base/simd.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/grid/field_kernel.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace rumbo::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

FieldSums SumField(const DistanceField& field, const ScanPoints& points, const FieldQuery& q) {
  const hn::CappedTag<float, kLanes> d;
  const hn::RebindToSigned<decltype(d)> di;
  const auto all = [&](float value) { return hn::Set(d, value); };
  const auto zero = hn::Zero(d);
  const auto last_x = all(static_cast<float>(field.width() - 1));
  const auto last_y = all(static_cast<float>(field.height() - 1));
  const auto stride = hn::Set(di, field.width());
  const std::size_t size = points.range.size();

  alignas(64) std::array<std::array<float, kLanes>, kFieldSums> lanes;
  for (std::size_t lane = 0; lane < kLanes; lane += hn::Lanes(d)) {
    // Scalable vectors cannot be put in arrays.
    auto xx = zero, xy = zero, xyaw = zero, yy = zero, yyaw = zero, yawyaw = zero;  // NOLINT
    auto xr = zero, yr = zero, yawr = zero;                                         // NOLINT
    auto weight = zero, lever = zero, agreement = zero, rr = zero;                  // NOLINT
    for (std::size_t i = lane; i < size; i += kLanes) {
      const auto px = hn::LoadU(d, points.x.data() + i);
      const auto py = hn::LoadU(d, points.y.data() + i);
      const auto range = hn::LoadU(d, points.range.data() + i);
      const auto arm_x = all(q.cos) * px - all(q.sin) * py;
      const auto arm_y = all(q.sin) * px + all(q.cos) * py;
      const auto x = hn::Min(hn::Max(arm_x + all(q.x), zero), last_x);
      const auto y = hn::Min(hn::Max(arm_y + all(q.y), zero), last_y);
      const auto column = hn::ConvertTo(di, x);
      const auto row = hn::ConvertTo(di, y);
      const auto entry = hn::GatherIndex(di, field.entries(), row * stride + column);

      const auto unit = all(1 / DistanceField::kGradientUnits);
      const auto jx = hn::ConvertTo(d, hn::ShiftRight<24>(hn::ShiftLeft<24>(entry))) * unit;
      const auto jy = hn::ConvertTo(d, hn::ShiftRight<24>(hn::ShiftLeft<16>(entry))) * unit;
      const auto jyaw = jy * arm_x - jx * arm_y;
      const auto r = hn::ConvertTo(d, hn::ShiftRight<16>(entry)) *
                         all(1 / DistanceField::kDistanceUnitsPerCell) +
                     jx * (x - hn::ConvertTo(d, column) - all(0.5F)) +
                     jy * (y - hn::ConvertTo(d, row) - all(0.5F));

      const auto range2 = range * range;
      const auto tolerance = all(q.tolerance.constant) + all(q.tolerance.per_m2) * range2;
      const auto near = hn::RebindMask(d, hn::Ne(entry, hn::Set(di, DistanceField::kFar)));
      const auto u = hn::IfThenElseZero(near, tolerance / (tolerance + r * r));
      const auto share = hn::Min(range * all(q.full_weight_per_m), all(1));
      const auto w = u * u * share / (all(q.noise.constant) + all(q.noise.per_m2) * range2);
      const auto wx = w * jx;
      const auto wy = w * jy;
      const auto wyaw = w * jyaw;
      xx += wx * jx;
      xy += wx * jy;
      xyaw += wx * jyaw;
      yy += wy * jy;
      yyaw += wy * jyaw;
      yawyaw += wyaw * jyaw;
      xr += wx * r;
      yr += wy * r;
      yawr += wyaw * r;
      weight += w;
      lever += w * range2;
      agreement += u;
      rr += w * r * r;
    }
    std::size_t next = 0;
    const auto store = [&](auto... sums) { (hn::Store(sums, d, &lanes[next++][lane]), ...); };
    store(xx, xy, xyaw, yy, yyaw, yawyaw, xr, yr, yawr, weight, lever, agreement, rr);
  }

  FieldSums sums;
  for (std::size_t k = 0; k < sums.size(); ++k) {
    const std::array<float, kLanes>& v = lanes[k];
    std::array<float, 4> quarter;
    for (std::size_t i = 0; i < 4; ++i) quarter[i] = (v[i] + v[i + 8]) + (v[i + 4] + v[i + 12]);
    sums[k] = (quarter[0] + quarter[2]) + (quarter[1] + quarter[3]);
  }
  return sums;
}

}  // namespace rumbo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rumbo {

HWY_EXPORT(SumField);

FieldSums SumFieldSimd(const DistanceField& field, const ScanPoints& points,
                       const FieldQuery& query) {
  return HWY_DYNAMIC_DISPATCH(SumField)(field, points, query);
}

FieldSums SumFieldScalar(const DistanceField& field, const ScanPoints& points,
                         const FieldQuery& query) {
  FieldSums sums = {};
  for (std::size_t i = 0; i < points.range.size(); ++i) {
    const float arm_x = query.cos * points.x[i] - query.sin * points.y[i];
    const float arm_y = query.sin * points.x[i] + query.cos * points.y[i];
    const auto [r, jx, jy] = field.At(query.x + arm_x, query.y + arm_y);
    if (r >= static_cast<float>(DistanceField::kFar >> 16) / DistanceField::kDistanceUnitsPerCell) {
      continue;
    }
    const float jyaw = jy * arm_x - jx * arm_y;
    const float range2 = points.range[i] * points.range[i];
    const float tolerance = query.tolerance.constant + query.tolerance.per_m2 * range2;
    const float u = tolerance / (tolerance + r * r);
    const float share = std::min(points.range[i] * query.full_weight_per_m, 1.F);
    const float w = u * u * share / (query.noise.constant + query.noise.per_m2 * range2);
    const FieldSums terms = {
        w * jx * jx,     w * jx * jy, w * jx * jyaw, w * jy * jy,  w * jy * jyaw,
        w * jyaw * jyaw, w * jx * r,  w * jy * r,    w * jyaw * r, w,
        w * range2,      u,           w * r * r};
    for (std::size_t k = 0; k < sums.size(); ++k) sums[k] += terms[k];
  }
  return sums;
}

}  // namespace rumbo
#endif
