#pragma once

#include <cstdint>

#include "core/geometry/pose2.h"

namespace rumbo {

// A short straight piece of a grid's wall, known more finely than a cell. Its ends are in metres,
// in the grid's frame. Going from the first to the second, the side that was seen is on the left.
struct WallFace {
  Point2 from;
  Point2 to;
  std::uint32_t checksum = 0;  // Of the cells around it, when it was measured.

  bool operator==(const WallFace&) const = default;
};

}  // namespace rumbo
