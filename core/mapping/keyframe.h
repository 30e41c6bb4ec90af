#pragma once

#include <vector>

#include "core/icp/segments.h"
#include "core/stamp.h"

namespace rumbo::mapping {

// A pose of the graph, and what a lidar saw from it, in the robot's frame.
struct Keyframe {
  int variable = 0;
  Stamp stamp = 0;
  Pose2 reckoned;       // Where the filter had it.
  double effort_m = 0;  // The robot's total.
  Point2 lidar;
  std::vector<Eigen::Vector2f> ends;
  std::vector<Segment> segments;
  bool fixed = false;  // By those alone, in every direction.
};

}  // namespace rumbo::mapping
