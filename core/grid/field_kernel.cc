#include "core/grid/field_kernel.h"

#include <algorithm>
#include <functional>
#include <span>

#include "core/base/simd.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/grid/field_kernel.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace rumbo::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

constexpr std::size_t kChunk = 2048;

using SumsByLane = std::array<std::array<float, kLanes>, kFieldSums>;

HWY_INLINE FieldSums Total(const SumsByLane& lanes) {
  FieldSums sums;
  for (std::size_t k = 0; k < sums.size(); ++k) {
    const std::array<float, kLanes>& v = lanes[k];
    std::array<float, 4> quarter;
    for (std::size_t i = 0; i < 4; ++i) quarter[i] = (v[i] + v[i + 8]) + (v[i + 4] + v[i + 12]);
    sums[k] = (quarter[0] + quarter[2]) + (quarter[1] + quarter[3]);
  }
  return sums;
}

using Tag = hn::CappedTag<float, kLanes>;
using Floats = hn::Vec<Tag>;

// Where a query puts points: their arms from the robot, their offsets from the centres of their
// cells, and those cells' entries.
struct Placed {
  alignas(64) std::array<float, kChunk> arm_x;
  std::array<float, kChunk> arm_y;
  std::array<float, kChunk> off_x;
  std::array<float, kChunk> off_y;
  std::array<std::int32_t, kChunk> entries;
};

HWY_INLINE void Place(const DistanceField& field, const float* xs, const float* ys,
                      std::size_t size, const FieldQuery q, Placed& at) {
  const Tag d;
  const hn::RebindToSigned<Tag> di;
  const auto all = [&](float value) { return hn::Set(d, value); };
  const auto cell_of = [&](Floats place, int cells, float* offset) {
    const auto inside = hn::Min(hn::Max(place, all(0)), all(static_cast<float>(cells - 1)));
    const auto cell = hn::ConvertTo(di, inside);
    hn::Store(inside - hn::ConvertTo(d, cell) - all(0.5F), d, offset);
    return cell;
  };
  const int width = field.width();
  const int height = field.height();
  for (std::size_t i = 0; i < size; i += hn::Lanes(d)) {
    const auto arm_x = all(q.cos) * hn::LoadU(d, xs + i) - all(q.sin) * hn::LoadU(d, ys + i);
    const auto arm_y = all(q.sin) * hn::LoadU(d, xs + i) + all(q.cos) * hn::LoadU(d, ys + i);
    hn::Store(arm_x, d, &at.arm_x[i]);
    hn::Store(arm_y, d, &at.arm_y[i]);
    const auto column = cell_of(arm_x + all(q.x), width, &at.off_x[i]);
    const auto row = cell_of(arm_y + all(q.y), height, &at.off_y[i]);
    hn::Store(row * hn::Set(di, width) + column, di, &at.entries[i]);
  }
  LookUp(field.entries(), {at.entries.data(), size});
}

// Each level below the full one quarters it, by its exponent. The lowest has none.
HWY_INLINE Floats TrustOf(hn::Vec<hn::RebindToSigned<Tag>> entry) {
  const Tag d;
  const hn::RebindToSigned<Tag> di;
  const auto level = hn::ShiftRight<16>(entry) & hn::Set(di, kFullTrust);
  const auto power =
      hn::ShiftLeft<24>(level - hn::Set(di, kFullTrust)) + hn::BitCast(di, hn::Set(d, 1));
  return hn::BitCast(d, hn::IfThenZeroElse(level == hn::Zero(di), power));
}

// Of at most kChunk points from `first` on.
FieldSums SumChunk(const DistanceField& field, const ScanPoints& points, std::size_t first,
                   const FieldQuery& q) {
  const Tag d;
  const hn::RebindToSigned<Tag> di;
  const auto all = [&](float value) { return hn::Set(d, value); };
  const auto zero = hn::Zero(d);
  const std::size_t size = std::min(points.range.size() - first, kChunk);
  Placed at;
  Place(field, points.x.data() + first, points.y.data() + first, size, q, at);

  const bool has_doubts = field.has_doubts();
  alignas(64) SumsByLane lanes;
  for (std::size_t lane = 0; lane < kLanes; lane += hn::Lanes(d)) {
    // Scalable vectors cannot be put in arrays.
    auto xx = zero, xy = zero, xyaw = zero, yy = zero, yyaw = zero, yawyaw = zero;  // NOLINT
    auto xr = zero, yr = zero, yawr = zero;                                         // NOLINT
    auto weight = zero, lever = zero, agreement = zero, rr = zero;                  // NOLINT
    auto distrust = zero;
    for (std::size_t i = lane; i < size; i += kLanes) {
      const auto range = hn::LoadU(d, &points.range[first + i]);
      const auto arm_x = hn::Load(d, &at.arm_x[i]);
      const auto arm_y = hn::Load(d, &at.arm_y[i]);
      const auto entry = hn::Load(di, &at.entries[i]);
      const auto unit = all(1 / DistanceField::kGradientUnits);
      const auto jx = hn::ConvertTo(d, hn::ShiftRight<24>(hn::ShiftLeft<24>(entry))) * unit;
      const auto jy = hn::ConvertTo(d, hn::ShiftRight<24>(hn::ShiftLeft<16>(entry))) * unit;
      const auto jyaw = jy * arm_x - jx * arm_y;
      auto r = hn::ConvertTo(d, hn::ShiftRight<16>(entry)) *
                   all(1 / DistanceField::kDistanceUnitsPerCell) +
               jx * hn::Load(d, &at.off_x[i]) + jy * hn::Load(d, &at.off_y[i]);

      if (q.depth > 0) r -= hn::CopySign(all(q.depth), jx * arm_x + jy * arm_y);
      const auto range2 = range * range;
      const auto tolerance = all(q.tolerance.constant) + all(q.tolerance.per_m2) * range2;
      const auto near = hn::RebindMask(d, hn::Ne(entry, hn::Set(di, DistanceField::kFar)));
      const auto noise = all(q.noise.constant) + all(q.noise.per_m2) * range2;
      const auto u_per_noise = hn::IfThenElseZero(near, tolerance / ((tolerance + r * r) * noise));
      auto u = u_per_noise * noise;
      if (has_doubts) {
        const auto trust = TrustOf(entry);
        u *= trust;
        distrust += all(1) - trust;
      }
      const auto w = u * u_per_noise * hn::Min(range * all(q.full_weight_per_m), all(1));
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
    store(xx, xy, xyaw, yy, yyaw, yawyaw, xr, yr, yawr, weight, lever, agreement, rr, distrust);
  }

  return Total(lanes);
}

FieldSums SumField(const DistanceField& field, const ScanPoints& points, const FieldQuery& query) {
  FieldSums sums = SumChunk(field, points, 0, query);
  for (std::size_t first = kChunk; first < points.range.size(); first += kChunk)
    std::ranges::transform(sums, SumChunk(field, points, first, query), sums.begin(), std::plus());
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
    auto [r, jx, jy] = field.At(query.x + arm_x, query.y + arm_y);
    const float trust = field.TrustAt(query.x + arm_x, query.y + arm_y);
    sums[kDistrust] += 1 - trust;
    if (r >= static_cast<float>(DistanceField::kFar >> 16) / DistanceField::kDistanceUnitsPerCell) {
      continue;
    }
    r -= std::copysign(query.depth, jx * arm_x + jy * arm_y);
    const float jyaw = jy * arm_x - jx * arm_y;
    const float range2 = points.range[i] * points.range[i];
    const float tolerance = query.tolerance.constant + query.tolerance.per_m2 * range2;
    const float u = tolerance / (tolerance + r * r);
    const float share = std::min(points.range[i] * query.full_weight_per_m, 1.F);
    const float w = trust * u * u * share / (query.noise.constant + query.noise.per_m2 * range2);
    const FieldSums terms = {
        w * jx * jx,     w * jx * jy, w * jx * jyaw, w * jy * jy,  w * jy * jyaw,
        w * jyaw * jyaw, w * jx * r,  w * jy * r,    w * jyaw * r, w,
        w * range2,      trust * u,   w * r * r};
    for (std::size_t k = 0; k < sums.size(); ++k) sums[k] += terms[k];
  }
  return sums;
}

}  // namespace rumbo
#endif
