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

// Replaces each index by that cell's entry. Plain loads are faster than a gather on most
// processors, and `volatile` keeps them plain.
HWY_INLINE void LookUp(const volatile std::int32_t* cells, std::span<std::int32_t> indices) {
#pragma GCC unroll 8
  for (std::int32_t& index : indices) index = cells[index];
}

using Tag = hn::CappedTag<float, kLanes>;
using Floats = hn::Vec<Tag>;

// Where a query puts points: their arms from the robot, and their places within the field.
struct Placed {
  const FieldQuery& q;
  const float* xs;
  const float* ys;
  float last_x;
  float last_y;

  static HWY_INLINE Floats All(float value) { return hn::Set(Tag(), value); }
  HWY_INLINE Floats ArmX(std::size_t i) const {
    return All(q.cos) * hn::LoadU(Tag(), xs + i) - All(q.sin) * hn::LoadU(Tag(), ys + i);
  }
  HWY_INLINE Floats ArmY(std::size_t i) const {
    return All(q.sin) * hn::LoadU(Tag(), xs + i) + All(q.cos) * hn::LoadU(Tag(), ys + i);
  }
  HWY_INLINE Floats X(Floats arm) const {
    return hn::Min(hn::Max(arm + All(q.x), All(0)), All(last_x));
  }
  HWY_INLINE Floats Y(Floats arm) const {
    return hn::Min(hn::Max(arm + All(q.y), All(0)), All(last_y));
  }
};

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
  const Placed at = {q, points.x.data() + first, points.y.data() + first,
                     static_cast<float>(field.width() - 1), static_cast<float>(field.height() - 1)};

  alignas(64) std::array<std::int32_t, kChunk> entries;
  for (std::size_t i = 0; i < size; i += hn::Lanes(d)) {
    const auto row_start = hn::ConvertTo(di, at.Y(at.ArmY(i))) * hn::Set(di, field.width());
    hn::Store(row_start + hn::ConvertTo(di, at.X(at.ArmX(i))), di, &entries[i]);
  }
  LookUp(field.entries(), {entries.data(), size});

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
      const auto arm_x = at.ArmX(i);
      const auto arm_y = at.ArmY(i);
      const auto x = at.X(arm_x);
      const auto y = at.Y(arm_y);
      const auto entry = hn::Load(di, &entries[i]);
      const auto unit = all(1 / DistanceField::kGradientUnits);
      const auto jx = hn::ConvertTo(d, hn::ShiftRight<24>(hn::ShiftLeft<24>(entry))) * unit;
      const auto jy = hn::ConvertTo(d, hn::ShiftRight<24>(hn::ShiftLeft<16>(entry))) * unit;
      const auto jyaw = jy * arm_x - jx * arm_y;
      auto r = hn::ConvertTo(d, hn::ShiftRight<16>(entry)) *
                   all(1 / DistanceField::kDistanceUnitsPerCell) +
               jx * (x - hn::ConvertTo(d, hn::ConvertTo(di, x)) - all(0.5F)) +
               jy * (y - hn::ConvertTo(d, hn::ConvertTo(di, y)) - all(0.5F));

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
