#pragma once

#include <algorithm>
#include <cstdint>
#include <span>

#include "core/base/pooled.h"
#include "core/base/simd.h"
#include "core/scan/segments.h"

namespace rumbo {

// Finds the two segments whose centres are nearest to a point, for several points at once. A local
// map is small and changes at each keyframe, so a k-d tree would cost more to build than it saves.
// The centres are only sorted into strips along x.
struct CentreSearch {
  static constexpr std::uint32_t kNone = 0xffff;  // Segments from this index on are not searched.

  // For each point, the indices of the nearest and the second nearest, or kNone.
  using Found = std::array<std::array<std::uint32_t, 2>, kDoubleLanes>;

  // The segments must outlive it.
  explicit CentreSearch(std::span<const Segment> all);

  // It is fastest if the points lie close together.
  Found NearestTwo(const DoubleLanes& x, const DoubleLanes& y) const;

  static constexpr std::size_t kStrips = 128;
  // Any number gives some strip, and a larger one never an earlier strip.
  static std::size_t StripOf(double x_m) {
    constexpr double kPerM = 2;
    const double strip = x_m * kPerM + kStrips / 2.0;
    return strip > 0 ? static_cast<int>(std::min(strip, kStrips - 1.0)) : 0;
  }

  std::span<const Segment> segments;
  // In the order of the strips, and padded with NaN.
  PooledVector<float> xs;
  PooledVector<float> ys;
  PooledVector<std::uint32_t> indices;
  std::array<std::uint32_t, kStrips + 1> strip_starts = {};
};

}  // namespace rumbo
