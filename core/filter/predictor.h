#pragma once

#include "core/filter/belief.h"
#include "core/motion/gyro_integrator.h"
#include "core/motion/trail.h"
#include "core/motion/wheel_odometry.h"
#include "core/scan/scan_projector.h"

namespace rumbo {

inline constexpr double kTurnLeverM = 0.5;

// One measure of motion, in metres, in which a turn counts as travel too.
inline double Effort(const Twist2& travel) {
  return Norm(travel.x, travel.y) + kTurnLeverM * std::abs(travel.yaw);
}

// The EKF's prediction: moves a belief through time on the wheels and the gyro.
//
// The belief steps at each wheel reading. A scan between two of them is reached by coasting at the
// last velocity, and the next wheel step then adds only what is left.
struct Predictor {
  void AddImu(Stamp stamp, const ImuSample& sample, const Robot& robot, Belief& belief);

  // Returns true if the reading jumped and was rebased.
  bool AddWheels(const Reading& reading, const Robot& robot, Belief& belief);

  // The motion from `time` to a later one that no wheel reading covers yet.
  Belief::Motion Coast(Stamp to, const Belief& belief) const;

  // Moves the belief to `to`. Returns the noise that this added, in the robot's axes.
  Matrix3 CoastTo(Stamp to, Belief& belief);

  // Takes in how far a measurement found the last coast to be off, in the robot's axes.
  void CorrectCoast(const Twist2& error, double coast_s);

  // The motion during a sweep that ends now.
  SweepMotion SweepSince(Stamp first_beam) const;

  // Forgets all stamps, after a step of the clock.
  void Restart();

  Stamp time = 0;  // The time of the belief.
  Pose2 odom_from_robot;
  Twist2 velocity;
  Stamp velocity_time = 0;           // When the velocity was last measured.
  double steady_turn_rad_per_s = 0;  // Smoothed more than the velocity.
  double effort_m = 0;               // Of all motion so far.
  Trail trail;

  WheelOdometry wheels;
  Stamp wheels_moved = 0;  // When they last turned.
  Pose2 coasted;           // Motion already applied since the last wheel reading.
  bool coast_corrected = false;

  GyroIntegrator gyro;
  double gyro_angle_at_wheels = 0;
  double gyro_angle_at_time = 0;

  bool operator==(const Predictor&) const = default;

 private:
  void Advance(Stamp to, const Belief::Motion& motion, Belief& belief);
};

// Applies the learned calibration to a wheel step.
Belief::Motion CalibratedWheelMotion(const WheelStep& step, const Belief& belief);

}  // namespace rumbo
