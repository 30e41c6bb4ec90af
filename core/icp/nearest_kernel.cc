#include "core/icp/nearest_kernel.h"

#include <algorithm>
#include <bit>
#include <limits>
#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/icp/nearest_kernel.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace rumbo::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// A key is a squared distance whose lowest bits are replaced by a segment's index. This gives each
// point the two least keys of the centres within `margin_m` of the box around all the points.
void LeastKeys(const CentreSearch& search, const DoubleLanes& x, const DoubleLanes& y,
               double margin_m, std::array<DoubleLanes, 2>& keys) {
  const hn::CappedTag<float, kLanes> df;
  const hn::RebindToUnsigned<decltype(df)> du;
  const hn::CappedTag<double, kDoubleLanes> d;
  const hn::RebindToUnsigned<decltype(d)> bits;
  const auto with_bits = [&](std::uint64_t value) { return hn::BitCast(d, hn::Set(bits, value)); };
  double left = x[0], right = x[0], bottom = y[0], top = y[0];  // NOLINT
  for (std::size_t i = 1; i < kDoubleLanes; ++i) {
    left = std::min(left, x[i]), right = std::max(right, x[i]);
    bottom = std::min(bottom, y[i]), top = std::max(top, y[i]);
  }
  const auto is_between = [&](const float* values, double low, double high) {
    const auto value = hn::LoadU(df, values);
    return hn::And(hn::Ge(value, hn::Set(df, static_cast<float>(low - margin_m))),
                   hn::Le(value, hn::Set(df, static_cast<float>(high + margin_m))));
  };
  for (DoubleLanes& each : keys)
    each.fill(std::bit_cast<double>(std::bit_cast<std::uint64_t>(1e300) | CentreSearch::kNone));

  constexpr std::size_t kChunk = 1024;
  std::array<std::uint32_t, kChunk + kLanes> inside;
  const std::size_t last = search.strip_starts[CentreSearch::StripOf(right + margin_m) + 1];
  for (std::size_t begin = search.strip_starts[CentreSearch::StripOf(left - margin_m)];
       begin < last; begin += kChunk) {
    std::size_t count = 0;
    const std::size_t end = std::min(begin + kChunk, last);
    for (std::size_t i = begin; i < end; i += hn::Lanes(df)) {
      const auto is_inside = hn::RebindMask(du, hn::And(is_between(&search.xs[i], left, right),
                                                        is_between(&search.ys[i], bottom, top)));
      hn::StoreU(hn::Compress(hn::LoadU(du, &search.indices[i]), is_inside), du, &inside[count]);
      count += hn::CountTrue(du, is_inside);
    }
    for (std::size_t lane = 0; lane < kDoubleLanes; lane += hn::Lanes(d)) {
      auto first = hn::LoadU(d, &keys[0][lane]);
      auto second = hn::LoadU(d, &keys[1][lane]);
      for (const std::uint32_t i : std::span(inside).first(count)) {
        const Vector2& centre = search.segments[i].centre;
        const auto dx = hn::LoadU(d, &x[lane]) - hn::Set(d, centre.x());
        const auto dy = hn::LoadU(d, &y[lane]) - hn::Set(d, centre.y());
        // Adding one keeps the keys from being subnormal.
        const auto key =
            hn::Or(hn::AndNot(with_bits(CentreSearch::kNone), dx * dx + dy * dy + hn::Set(d, 1.0)),
                   with_bits(i));
        second = hn::Min(second, hn::Max(first, key));
        first = hn::Min(first, key);
      }
      hn::StoreU(first, d, &keys[0][lane]);
      hn::StoreU(second, d, &keys[1][lane]);
    }
  }
}

}  // namespace rumbo::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rumbo {

HWY_EXPORT(LeastKeys);

CentreSearch::CentreSearch(std::span<const Segment> all)
    : segments(all.first(std::min<std::size_t>(all.size(), kNone))),
      xs(segments.size() + kLanes, std::numeric_limits<float>::quiet_NaN()),
      ys(xs),
      indices(xs.size()) {
  for (const Segment& segment : segments) ++strip_starts[StripOf(segment.centre.x())];
  std::partial_sum(strip_starts.begin(), strip_starts.end(), strip_starts.begin());
  for (std::uint32_t i = 0; const Segment& segment : segments) {
    const std::uint32_t place = --strip_starts[StripOf(segment.centre.x())];
    xs[place] = static_cast<float>(segment.centre.x());
    ys[place] = static_cast<float>(segment.centre.y());
    indices[place] = i++;
  }
}

CentreSearch::Found CentreSearch::NearestTwo(const DoubleLanes& x, const DoubleLanes& y) const {
  constexpr double kUsualMarginM = 0.6;
  constexpr double kRoundingM = 0.01;
  constexpr double kEverywhereM = std::numeric_limits<float>::max();
  std::array<DoubleLanes, 2> keys;
  HWY_DYNAMIC_DISPATCH(LeastKeys)(*this, x, y, kUsualMarginM, keys);
  // A centre outside the box could only be nearer than one that is beyond the margin.
  const double needed_m = std::sqrt(std::ranges::max(keys[1]) - 1) + kRoundingM;
  if (needed_m > kUsualMarginM)
    HWY_DYNAMIC_DISPATCH(LeastKeys)(*this, x, y, std::min(needed_m, kEverywhereM), keys);
  Found found;
  for (std::size_t i = 0; i < kDoubleLanes; ++i) {
    for (std::size_t rank = 0; rank < 2; ++rank) {
      // A point that is not finite gives any bits.
      const std::uint32_t index = std::bit_cast<std::uint64_t>(keys[rank][i]) & kNone;
      found[i][rank] = index < segments.size() ? index : kNone;
    }
  }
  return found;
}

}  // namespace rumbo
#endif
