#pragma once

#include <cstdint>
#include <limits>
#include <span>

namespace rumbo {

// The way from a cell to the nearest site, in cells. A site's own is zero.
struct SiteOffset {
  static constexpr std::int8_t kNone = std::numeric_limits<std::int8_t>::max();

  bool found() const { return y != kNone; }
  int SquaredLength() const { return x * x + y * y; }

  std::int8_t x = kNone;
  std::int8_t y = kNone;
};

// The exact Euclidean distance transform (Felzenszwalb and Huttenlocher 2012), in linear time.
// `offsets` is row by row, with zero at the sites. Each cell that is nearer to one than `reach`,
// which is under 127, gets the way there.
void FindNearestSites(int width, int reach, std::span<SiteOffset> offsets);

}  // namespace rumbo
