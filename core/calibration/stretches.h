#pragma once

#include <array>
#include <span>
#include <vector>

#include "absl/functional/function_ref.h"
#include "core/eval/evaluation.h"
#include "core/geometry/matrices.h"
#include "core/motion/kinematics.h"
#include "core/types/readings.h"

namespace rumbo::calibration {

// Where a sensor sits on the robot, and by how much its stamps are late.
struct SensorPlace {
  Pose2 robot_from_sensor;
  double delay_s = 0;
};

// A piece of a drive, as the wheels and as a better sensor saw it.
struct Stretch {
  std::vector<WheelTravel> steps;  // By the nominal drive.
  Pose2 measured;                  // Where the other sensor ended, in its own frame at the start.
  // That sensor's own, at the start and at the end. The wheels' would share the steps' noise.
  std::array<Twist2, 2> velocities;
  // The covariance of where the steps end, for each unit of the drive's two noise constants.
  Matrix3 by_wheel_variance = Matrix3::Zero();
  Matrix3 by_sideways_variance = Matrix3::Zero();

  // Where the steps end if each moves the robot as `model` says, less the measured end. It is in
  // the robot's frame at the start.
  Vector3 Error(absl::FunctionRef<Twist2(const WheelTravel&)> model,
                const SensorPlace& place) const;
};

// A drive that can make any motion, to stand for whatever is behind a robot's odometry. Its wheels
// have a radius of 1 m.
Drive StandInDrive();

// Each moment is in this many stretches, so that no single pose's noise counts for much.
inline constexpr std::size_t kOverlap = 8;

// Cuts a drive into stretches that start and end at poses. None spans a reset of the counters,
// or a pose that is DEAD_RECKONING.
// `robot` has a drive, and `readings` are its encoders or its odometry, which have passed
// `FindDefect`. For odometry, the drive is the stand-in, as it is or as it has been fitted.
std::vector<Stretch> CutStretches(const Robot& robot, std::span<const Reading> readings,
                                  std::span<const TrackPoint> poses);

}  // namespace rumbo::calibration
