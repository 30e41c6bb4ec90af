#include "core/filter/predictor.h"

#include <algorithm>
#include <cmath>

namespace rumbo {
namespace {

constexpr double kVelocityLagS = 0.04;  // Smooths single ticks out of the velocity.
constexpr double kSteadyLagS = 0.1;
constexpr double kCreepRadPerS = 0.1;
constexpr double kCoastFadeS = 2;  // An unmeasured velocity fades over this time.
constexpr Stamp kStandstill = 500 * kMillisecond;
constexpr Stamp kLongestArc = 100 * kMillisecond;
constexpr double kSlipGate = 10.83;  // Chi-square, 1 degree of freedom, 99.9%.

constexpr int Column(Belief::Index index) { return index - Belief::kGyroBias; }

// The variance of travel that nothing has measured for `silence_s`: acceleration limits it at
// first, and top speed later.
double CoastVariance(double silence_s, double acceleration, double speed) {
  const double gained = acceleration * (silence_s + kVelocityLagS) / 2;
  return Square(silence_s * gained / (1 + gained / speed));
}

struct GyroTurn {
  double angle_rad;
  double variance;
  Belief::CalibrationRow by_calibration = Belief::CalibrationRow::Zero();
};

GyroTurn CalibratedGyroTurn(double raw_rad, double dt_s, double variance_per_s,
                            const Belief& belief) {
  const double unbiased_rad = raw_rad - belief.mean[Belief::kGyroBias] * dt_s;
  const double scale = 1 + belief.mean[Belief::kGyroScale];
  GyroTurn turn = {scale * unbiased_rad, variance_per_s * dt_s};
  turn.by_calibration[Column(Belief::kGyroBias)] = -scale * dt_s;
  turn.by_calibration[Column(Belief::kGyroScale)] = unbiased_rad;
  return turn;
}

// Gyro and wheels measure the same turn. Their difference calibrates both, and their blend, which
// is independent of that difference, replaces the wheels' turn.
void FuseGyro(GyroTurn turn, double expected_turn_rad, Belief::Motion& motion, Belief& belief) {
  // Either sensor's own turn carries the noise that is in their difference, which would be
  // mistaken for a scale error. So the derivatives use the turn that earlier steps predict.
  motion.by_calibration(2, Column(Belief::kTurnScale)) = expected_turn_rad;
  turn.by_calibration[Column(Belief::kGyroScale)] = expected_turn_rad;

  const Belief::CalibrationRow row = motion.by_calibration.row(2) - turn.by_calibration;
  const double difference = turn.angle_rad - motion.travel.yaw;
  const double expected = belief.CalibrationVariance(row) + motion.noise(2, 2) + turn.variance;
  if (Square(difference) > kSlipGate * expected) {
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

}  // namespace

Belief::Motion CalibratedWheelMotion(const WheelStep& step, const Belief& belief) {
  const Twist2& raw = step.travel;
  Belief::Motion motion = {.noise = ToMatrix(step.covariance)};
  motion.by_calibration(0, Column(Belief::kForwardScale)) = raw.x;
  motion.by_calibration(1, Column(Belief::kSidewaysScale)) = raw.y;
  motion.by_calibration(1, Column(Belief::kCrab)) = raw.x;
  motion.by_calibration(1, Column(Belief::kSwing)) = raw.yaw;
  motion.by_calibration(2, Column(Belief::kTurnScale)) = raw.yaw;
  motion.by_calibration(2, Column(Belief::kVeer)) = raw.x;
  motion.travel = raw + ToTwist(motion.by_calibration *
                                belief.mean.segment<Belief::kCalibrationSize>(Belief::kGyroBias));
  return motion;
}

void Predictor::AddImu(Stamp stamp, const ImuSample& sample, const Robot& robot, Belief& belief) {
  const bool restarts = !gyro.Covers(time, stamp);
  gyro.Add(stamp, sample, robot.imu);
  // Without wheels, a long coast must follow the gyro's curve and not one arc.
  if (time == 0 || restarts || (!wheels.IsLive(stamp) && stamp - time >= kLongestArc)) {
    if (gyro.last == stamp || time == 0) CoastTo(stamp, belief);
  }
}

bool Predictor::AddWheels(const Reading& reading, const Robot& robot, Belief& belief) {
  using enum WheelOdometry::Outcome;
  const Stamp from = wheels.last.stamp;
  const Stamp to = reading.stamp;
  const bool scans_took_over = coast_corrected && !wheels.IsLive(to);
  const auto [outcome, step] = wheels.Add(reading, robot, velocity);
  if (outcome == kIgnored) return false;

  if (outcome != kStepped || scans_took_over) {
    CoastTo(to, belief);
    wheels_moved = to;
  } else {
    const double dt_s = ToSeconds(to - from);
    if (step.travel != Twist2{}) wheels_moved = to;
    Belief::Motion motion = CalibratedWheelMotion(step, belief);
    if (gyro.Covers(from, to)) {
      if (to - wheels_moved < kStandstill) {
        // Wheels that show nothing may still be creeping between two ticks.
        const double creep = step.travel == Twist2{} ? Square(kCreepRadPerS * dt_s) : 0;
        motion.noise(2, 2) += std::max(step.tick_yaw_variance, creep);
      }
      FuseGyro(CalibratedGyroTurn(gyro.AngleAt(to) - gyro_angle_at_wheels, dt_s,
                                  gyro.variance_per_s, belief),
               steady_turn_rad_per_s * dt_s, motion, belief);
    }
    steady_turn_rad_per_s +=
        (motion.travel.yaw - steady_turn_rad_per_s * dt_s) / (dt_s + kSteadyLagS);
    const double blend = std::min(1.0, dt_s / kVelocityLagS);
    velocity = velocity + (motion.travel * (1 / dt_s) - velocity) * blend;
    velocity_time = to;
    if (coasted != Pose2{}) motion.travel = Log(Between(coasted, Exp(motion.travel)));
    Advance(to, motion, belief);
  }
  coasted = {};
  coast_corrected = false;
  gyro_angle_at_wheels = gyro.AngleAt(to);
  return outcome == kRebased;
}

Belief::Motion Predictor::Coast(Stamp to, const Belief& belief) const {
  Belief::Motion motion;
  if (time == 0 || to <= time) return motion;
  const double dt_s = ToSeconds(to - time);
  const double begin_s = ToSeconds(time - velocity_time);
  const double end_s = begin_s + dt_s;
  // The integral of a velocity that holds at first, and then fades.
  const auto reach_s = [](double s) { return s / std::sqrt(1 + Square(s / kCoastFadeS)); };
  motion.travel = velocity * (reach_s(end_s) - reach_s(begin_s));

  const auto gained = [&](double acceleration, double speed) {
    return CoastVariance(end_s, acceleration, speed) - CoastVariance(begin_s, acceleration, speed);
  };
  motion.noise.diagonal() << gained(1, 1), gained(1, 1), gained(3, 1.5);
  if (gyro.Covers(time, to)) {
    const GyroTurn turn = CalibratedGyroTurn(gyro.AngleAt(to) - gyro_angle_at_time, dt_s,
                                             gyro.variance_per_s, belief);
    motion.travel.yaw = turn.angle_rad;
    motion.noise(2, 2) = turn.variance;
    // The next wheel step, if there is one, accounts for the calibration over all its span.
    if (!wheels.IsLive(to)) motion.by_calibration.row(2) = turn.by_calibration;
  }
  return motion;
}

Matrix3 Predictor::CoastTo(Stamp to, Belief& belief) {
  if (time == 0) time = velocity_time = to;
  const Belief::Motion motion = Coast(to, belief);
  if (to > time) {
    if (gyro.Covers(time, to) && !wheels.IsLive(to)) {
      velocity.yaw = motion.travel.yaw / ToSeconds(to - time);
    }
    coasted = coasted * Exp(motion.travel);
    Advance(to, motion, belief);
  }
  gyro_angle_at_time = gyro.AngleAt(to);
  return motion.noise;
}

void Predictor::CorrectCoast(const Twist2& error, double coast_s) {
  if (coast_s <= 0) return;
  coasted = coasted * Exp(error);
  coast_corrected = true;
  if (wheels.IsLive(time)) return;
  // With no wheels, the scans are the odometry.
  const double silence_s = ToSeconds(time - velocity_time);
  const double fade = 1 / std::sqrt(1 + Square(silence_s / kCoastFadeS));
  velocity = velocity * fade + error * (1 / std::max(silence_s, kVelocityLagS));
  velocity_time = time;
  odom_from_robot = odom_from_robot * Exp(error);
  if (trail.knots[0].stamp == time) trail.knots[0].pose = odom_from_robot;
}

SweepMotion Predictor::SweepSince(Stamp first_beam) const {
  if (first_beam >= time) return {};
  const auto at = [this](Stamp past) {
    return Between(odom_from_robot, trail.At(past, {time, odom_from_robot}, velocity));
  };
  return {at(first_beam), at(first_beam + (time - first_beam) / 2)};
}

void Predictor::Restart() {
  Predictor fresh;
  fresh.odom_from_robot = odom_from_robot;
  fresh.velocity = velocity;
  fresh.effort_m = effort_m;
  *this = fresh;
}

void Predictor::Advance(Stamp to, const Belief::Motion& motion, Belief& belief) {
  const double effort = Effort(motion.travel);
  belief.Move(motion);
  belief.Age(ToSeconds(to - time), effort);
  effort_m += effort;
  odom_from_robot = Differentiate(odom_from_robot, motion.travel).end;
  time = to;
  gyro_angle_at_time = gyro.AngleAt(to);
  trail.Add({time, odom_from_robot});
}

}  // namespace rumbo
