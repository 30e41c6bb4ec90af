#pragma once

#include "core/geometry/matrices.h"
#include "core/motion/trail.h"

namespace rumbo {

struct OdometryCheckParams {
  // Velocities are measured over at least this time, however often the scans come.
  double least_span_s = 0.08;
  double steady_s = 0.5;  // A measured velocity is taken to hold for this time.
  // The largest acceleration of any robot, and the noise of the fixes that it is measured from.
  double most_acceleration_m_per_s2 = 2;
  double fix_noise_m = 0.03;
  // Wheels that exceed that acceleration by this factor have slipped or stalled. They count as not
  // smooth for the time below.
  double jerk_factor = 1.5;
  double jerk_memory_s = 1.5;
  // Suspect odometry is believed again within this share of that bound.
  double agreement_share = 0.4;
  // Suspect odometry adds noise along its disagreement, and this share of that to every axis.
  double spread_share = 0.1;
  // Odometry that was suspect is trusted again after this travel with no fault.
  double probation_m = 10;
};
inline constexpr OdometryCheckParams kOdometryCheck;

// Compares the odometry with the motion between the poses that measurements have fixed. A change of
// speed that no robot could make is the odometry's fault, until it agrees with them again.
struct OdometryCheck {
  // Before a measurement. `odometry` is the predicted path's end, in its own frame. Returns the
  // noise to add to the pose, in the robot's axes.
  Matrix3 Check(const StampedPose& odometry);

  // After one that corrected the pose.
  void NoteFix(const Pose2& pose, const StampedPose& odometry);

  // Infinite before the first.
  double SinceFix(Stamp now) const;

  bool IsSmooth(Stamp now) const;

  // Where the robot would be if it had kept its velocity since the last fix.
  Twist2 SteadyTravel(Stamp now) const;

  StampedPose last_fix;
  // An earlier fix that velocities are measured from, and the odometry then.
  StampedPose anchor;
  Pose2 anchor_odometry;
  Twist2 fix_velocity;
  Twist2 odometry_velocity;
  Stamp last_jerk = 0;
  bool is_suspect = false;
  double trusted_from_m = 0;  // Of the robot's weighted travel.

  bool operator==(const OdometryCheck&) const = default;
};

}  // namespace rumbo
