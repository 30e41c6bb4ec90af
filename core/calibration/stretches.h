#pragma once

#include <span>
#include <vector>

#include "absl/functional/function_ref.h"
#include "core/eval/evaluation.h"
#include "core/geometry/matrices.h"
#include "core/motion/kinematics.h"
#include "core/types/readings.h"

namespace rumbo::calibration {

// A piece of a drive, as the wheels and as a better sensor saw it.
struct Stretch {
  std::vector<WheelTravel> steps;  // By the nominal drive.
  Pose2 measured;                  // Where the other sensor ended, in its own frame at the start.
  // The covariance of where the steps end, for each unit of the drive's two noise constants.
  Matrix3 by_wheel_variance = Matrix3::Zero();
  Matrix3 by_sideways_variance = Matrix3::Zero();

  // Where the steps end if each moves the robot as `model` says, less the measured end. It is in
  // the robot's frame at the start.
  Vector3 Error(absl::FunctionRef<Twist2(const WheelTravel&)> model,
                const Pose2& robot_from_sensor) const;
};

// Each moment is in this many stretches, so that no single pose's noise counts for much.
inline constexpr std::size_t kOverlap = 8;

// Cuts a drive into stretches that start and end at poses. None spans a reset of the counters,
// or a pose that is DEAD_RECKONING.
// `robot` has a drive, and `encoders` have passed `FindDefect`.
std::vector<Stretch> CutStretches(const Robot& robot, std::span<const Reading> encoders,
                                  std::span<const TrackPoint> poses);

}  // namespace rumbo::calibration
