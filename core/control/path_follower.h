#pragma once

#include <cstddef>
#include <vector>

#include "core/geometry/pose2.h"
#include "core/types/robot.h"

namespace rumbo {

struct FollowerOptions {
  DriveType drive = DriveType::kDifferential;
  double gain_per_s = 1.5;  // Speed per metre of error, and turn rate per radian.
  double max_speed_m_per_s = 0.8;
  double max_turn_rad_per_s = 1;
  double max_braking_m_per_s2 = 0.5;  // It slows down early enough to need no more.
  double position_tolerance_m = 0.01;
  double yaw_tolerance_rad = 0.02;
};

// Steers to each waypoint in turn, by proportional control. A mecanum robot takes each waypoint's
// heading on the way there. One that turns on the spot faces where it is going, and turns to the
// heading of the last waypoint only.
class PathFollower {
 public:
  PathFollower(std::vector<Pose2> waypoints, const FollowerOptions& options);

  // The velocity to drive at, in the robot's frame. Zero once the path is done.
  Twist2 Steer(const Pose2& map_from_robot);

  std::size_t reached() const { return reached_; }
  bool done() const { return reached_ == waypoints_.size(); }

 private:
  std::vector<Pose2> waypoints_;
  FollowerOptions options_;
  std::size_t reached_ = 0;
  bool in_position_ = false;  // Latched, so that noise cannot interrupt the last turn.
};

}  // namespace rumbo
