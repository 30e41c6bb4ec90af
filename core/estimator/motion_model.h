#pragma once

#include "core/estimator/belief.h"
#include "core/motion/wheel_odometry.h"

// From what the wheels and the gyro report to the motion that the belief takes.
namespace rumbo {

struct MotionModelParams {
  // Wheels that report no tick may still be creeping between two ticks. After this time they are
  // taken to stand.
  double creep_rad_per_s = 0.1;
  double standstill_s = 0.5;
  double steady_turn_span_s = 0.1;  // Over which the expected turn rate is smoothed.
};
inline constexpr MotionModelParams kMotionModel;

// Applies the learned calibration to a wheel step.
Belief::Motion CalibratedWheelMotion(const WheelStep& step, const Belief& belief);

struct GyroTurn {
  double angle_rad;
  double variance;
  Belief::CalibrationRow by_calibration = Belief::CalibrationRow::Zero();
};
GyroTurn CalibratedGyroTurn(double raw_rad, double dt_s, double variance_per_s,
                            const Belief& belief);

// Gyro and wheels measure the same turn. Their difference calibrates both, and their blend, which
// is independent of that difference, replaces the wheels' turn.
void FuseGyro(GyroTurn turn, double expected_turn_rad, Belief::Motion& motion, Belief& belief);

}  // namespace rumbo
