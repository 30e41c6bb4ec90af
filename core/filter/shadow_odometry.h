#pragma once

#include "core/filter/scan_odometry.h"
#include "core/motion/trail.h"

namespace rumbo {

// Follows the motion that a lidar sees while it is set aside, by scan matching alone and with no
// effect on the robot's pose. So it can be seen to agree again.
struct ShadowOdometry {
  // Returns the pose in a frame of its own, unless the match failed.
  std::optional<Pose2> Add(const ScanOdometry::Scan& scan, Stamp time, const IcpOptions& options,
                           ScanOdometry& icp);

  StampedPose last;
  Pose2 keyframe;
  Twist2 velocity;

  bool operator==(const ShadowOdometry&) const = default;
};

}  // namespace rumbo
