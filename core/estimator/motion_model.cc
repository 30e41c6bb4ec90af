#include "core/estimator/motion_model.h"

#include "core/geometry/chi_square.h"
#include "core/motion/weighted_travel.h"

namespace rumbo {
namespace {

constexpr int Column(Belief::Index index) { return index - Belief::kGyroBias; }

}  // namespace

Belief::Motion CalibratedWheelMotion(const WheelStep& step, const Belief& belief) {
  const Twist2& raw = step.travel;
  Belief::Motion motion = {.noise = ToMatrix(step.covariance)};
  motion.by_calibration(0, Column(Belief::kForwardScale)) = raw.x;
  motion.by_calibration(1, Column(Belief::kSidewaysScale)) = raw.y;
  motion.by_calibration(1, Column(Belief::kCrab)) = raw.x;
  motion.by_calibration(1, Column(Belief::kSwing)) = raw.yaw;
  motion.by_calibration(2, Column(Belief::kTurnScale)) = raw.yaw;
  motion.by_calibration.col(Column(Belief::kVeer)) =
      ToVector(step.by_veer.value_or(Twist2{.yaw = raw.x}));
  motion.travel = raw + ToTwist(motion.by_calibration *
                                belief.mean.segment<Belief::kCalibrationSize>(Belief::kGyroBias));
  return motion;
}

GyroTurn CalibratedGyroTurn(double raw_rad, double dt_s, double variance_per_s,
                            const Belief& belief) {
  const double unbiased_rad = raw_rad - belief.mean[Belief::kGyroBias] * dt_s;
  const double scale = 1 + belief.mean[Belief::kGyroScale];
  GyroTurn turn = {scale * unbiased_rad, variance_per_s * dt_s};
  turn.by_calibration[Column(Belief::kGyroBias)] = -scale * dt_s;
  turn.by_calibration[Column(Belief::kGyroScale)] = unbiased_rad;
  return turn;
}

void FuseGyro(GyroTurn turn, double expected_turn_rad, Belief::Motion& motion, Belief& belief) {
  // Either sensor's own turn carries the noise that is in their difference, which would be
  // mistaken for a scale error. So the derivatives use the turn that earlier steps predict.
  motion.by_calibration(2, Column(Belief::kTurnScale)) = expected_turn_rad;
  turn.by_calibration[Column(Belief::kGyroScale)] = expected_turn_rad;

  const Belief::CalibrationRow row = motion.by_calibration.row(2) - turn.by_calibration;
  const double difference = turn.angle_rad - motion.travel.yaw;
  const double expected = belief.CalibrationVariance(row) + motion.noise(2, 2) + turn.variance;
  if (Square(difference) > kChiSquare1Dof999 * expected) {
    // A wheel slipped, which also spoils the distance.
    const double slip = Square(difference) - expected;
    motion.noise(2, 2) += slip;
    motion.noise(0, 0) += slip * Square(kTurnLeverM);
  }
  const double noise = motion.noise(2, 2) + turn.variance;
  const auto calibration = belief.mean.segment<Belief::kCalibrationSize>(Belief::kGyroBias);
  const Eigen::Matrix<double, Belief::kCalibrationSize, 1> before = calibration;
  belief.CorrectCalibration(row, difference, noise);

  const Vector3 gain = motion.noise.col(2) / noise;
  motion.by_calibration -= gain * row;
  motion.travel =
      motion.travel + ToTwist(gain * difference + motion.by_calibration * (calibration - before));
  motion.noise -= gain * gain.transpose() * noise;
}

}  // namespace rumbo
