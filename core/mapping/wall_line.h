#pragma once

#include "core/geometry/pose2.h"

namespace rumbo::mapping {

// A straight wall of a map. Going from one end to the other, the side that was seen is on the left.
struct WallLine {
  Point2 from;
  Point2 to;
};

}  // namespace rumbo::mapping
