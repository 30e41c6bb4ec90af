#pragma once

#include <vector>

#include "core/base/stamp.h"
#include "core/scan/segments.h"

namespace rumbo::mapping {

// A pose of the graph, and what a lidar saw from it, in the robot's frame.
struct Keyframe {
  int variable = 0;
  Stamp stamp = 0;
  Pose2 reckoned;          // Where the filter had it.
  double travelled_m = 0;  // The robot's weighted travel so far.
  Point2 lidar;
  std::vector<Eigen::Vector2f> ends;
  std::vector<Segment> segments;
  bool fixed = false;  // Whether the segments constrain the position in every direction.
};

}  // namespace rumbo::mapping
