#include "core/estimator/predictor.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/estimator/motion_model.h"
#include "core/estimator/span.h"
#include "core/motion/weighted_travel.h"

namespace rumbo {
namespace {

constexpr PredictorParams kPredictor;

// The part from `from` to `to` of a step that runs from `begin` to `end`, at a steady velocity.
WheelStep PartOf(const WheelStep& step, Stamp begin, Stamp end, Stamp from, Stamp to) {
  if (from == begin && to == end) return step;
  const double span_s = ToSeconds(end - begin);
  const double share = ToSeconds(to - from) / span_s;
  // If the robot accelerates within the step, a steady velocity misplaces each cut. The covariance
  // allows for an acceleration like the one since the last step.
  const auto sag_s = [&](Stamp cut) {
    return ToSeconds(cut - begin) * ToSeconds(end - cut) / (2 * span_s);
  };
  Matrix3 covariance = share * ToMatrix(step.covariance);
  covariance.diagonal() +=
      ToVector(step.velocity_change).cwiseAbs2() * (Square(sag_s(from)) + Square(sag_s(to)));
  WheelStep part = {step.travel * share, ToCovariance(covariance), step.tick_yaw_variance};
  if (step.by_veer) part.by_veer = *step.by_veer * share;
  return part;
}

}  // namespace

void Predictor::AddImu(Stamp stamp, const ImuSample& sample, const Robot& robot, Belief& belief) {
  const bool restarts = !gyro_aside && !gyro.Covers(time, stamp);
  gyro.Add(stamp, sample, robot.imu);
  // Without wheels, a long coast must follow the gyro's curve and not one arc.
  if (time == 0 || restarts ||
      (!UsesWheels(stamp) && ToSeconds(stamp - time) >= kPredictor.longest_arc_s)) {
    if (gyro.last == stamp || time == 0) CoastTo(stamp, belief);
  }
}

bool Predictor::AddWheels(const Reading& reading, const Robot& robot, Belief& belief) {
  using enum WheelOdometry::Outcome;
  const Stamp begin = wheels.last.stamp;
  const Stamp end = reading.stamp;
  const bool scans_took_over = coast.corrected && !UsesWheels(end);
  const auto [outcome, step] = wheels.Add(reading, robot, wheel_velocity.value);
  if (outcome == kIgnored) return false;
  if (outcome == kStepped) wheel_total = wheel_total + step.travel;

  if (wheels_aside && time != 0) return outcome == kRebased;
  if (outcome == kStepped && !scans_took_over && end > step_time) {
    Step(end, step, begin, end, belief);
    return false;
  }
  CoastTo(end, belief);
  if (begin == 0 || scans_took_over) wheel_velocity = velocity;
  wheels_moved = end;
  BeginStep();
  return outcome == kRebased;
}

bool Predictor::AwaitsWheels(Stamp to, double since_correction_s) const {
  const double coast_s = ToSeconds(to - step_time);
  return UsesWheels(to) && coast_s > kPredictor.longest_exact_coast_s &&
         kPredictor.scans_that_outpace_wheels * since_correction_s >
             std::max(coast_s, wheel_velocity.span_s);
}

void Predictor::AdvanceTo(Stamp to, const Reading& next_wheels, const Robot& robot,
                          Belief& belief) {
  if (UsesWheels(next_wheels.stamp)) {
    const auto [outcome, step] =
        WheelOdometry(wheels).Add(next_wheels, robot, wheel_velocity.value);
    if (outcome == WheelOdometry::Outcome::kStepped) {
      Step(to, step, wheels.last.stamp, next_wheels.stamp, belief);
      return;
    }
  }
  CoastTo(to, belief);
}

// Applies what is left up to `to` of a wheel step from `begin` to `end`.
void Predictor::Step(Stamp to, const WheelStep& whole, Stamp begin, Stamp end, Belief& belief) {
  const WheelStep step = PartOf(whole, begin, end, step_time, to);
  const double dt_s = ToSeconds(to - step_time);
  if (step.travel != Twist2{}) wheels_moved = to;
  Belief::Motion motion = CalibratedWheelMotion(step, belief);
  if (UsesGyro(step_time, to)) {
    if (ToSeconds(to - wheels_moved) < kMotionModel.standstill_s) {
      const double creep =
          step.travel == Twist2{} ? Square(kMotionModel.creep_rad_per_s * dt_s) : 0;
      motion.noise(2, 2) += std::max(step.tick_yaw_variance, creep);
    }
    FuseGyro(CalibratedGyroTurn(gyro.AngleAt(to) - gyro_angle_at_step, dt_s, gyro.variance_per_s,
                                belief),
             steady_turn_rad_per_s * dt_s, motion, belief);
  }
  steady_turn_rad_per_s +=
      (motion.travel.yaw - steady_turn_rad_per_s * dt_s) / (dt_s + kMotionModel.steady_turn_span_s);
  odom_from_robot = odom_from_robot * (coast.odom_moved == Pose2{}
                                           ? Exp(motion.travel)
                                           : Between(coast.odom_moved, Exp(motion.travel)));

  const bool scans_lead = velocity.measured > wheel_velocity.measured && time > step_time;
  const Twist2 before = wheel_velocity.value;
  wheel_velocity = {
      before + (motion.travel - before * dt_s) * (1 / std::max({dt_s, kHeldVelocity.least_span_s,
                                                                kOutlierSigmas * wheels.jitter_s})),
      to, std::max(ToSeconds(end - begin), kHeldVelocity.least_span_s)};
  if (scans_lead) {
    // Their velocity is the newer one, except in the directions that they do not constrain.
    const Matrix3 uncorrected = coast.uncorrected_s / ToSeconds(time - step_time);
    velocity.value =
        velocity.value + ToTwist(uncorrected * ToVector(wheel_velocity.value - velocity.value));
  }
  const Twist2 path = scans_lead ? velocity.Travel(time, to) : Twist2{};
  const Twist2 rest = SettleCoast(to, motion);
  Advance(to, motion, scans_lead ? path : rest, belief);
  if (!scans_lead) velocity = wheel_velocity;
  BeginStep();
}

// Cuts a wheel step from `step_time` down to what the belief still lacks: the part after the coast,
// and the coast's error as far as it has not been corrected. Returns the former.
Twist2 Predictor::SettleCoast(Stamp to, Belief::Motion& motion) const {
  if (time <= step_time) return motion.travel;
  const double coast_s = ToSeconds(time - step_time);
  const double share = coast_s / ToSeconds(to - step_time);
  Twist2 coasted = motion.travel * share;
  // The gyro knows when the robot turned.
  if (UsesGyro(step_time, to)) coasted.yaw += WrapAngle(coast.moved.yaw - coasted.yaw);
  const Twist2 rest = motion.travel - coasted;
  const Matrix3 uncorrected = coast.uncorrected_s / coast_s;
  const Vector3 error = uncorrected * ToVector(Log(Between(coast.moved, Exp(coasted))));

  motion.travel = Log(Exp(ToTwist(error)) * Exp(rest));
  motion.noise =
      (1 - share) * motion.noise + share * uncorrected * motion.noise * uncorrected.transpose();
  motion.by_calibration =
      ((1 - share) * Matrix3::Identity() + share * uncorrected) * motion.by_calibration;
  return rest;
}

Belief::Motion Predictor::CoastMotion(Stamp to, const Belief& belief) const {
  Belief::Motion motion;
  if (time == 0 || to <= time) return motion;
  motion.travel = velocity.Travel(time, to);
  motion.noise.diagonal() = velocity.TravelVariance(time, to);
  if (velocity.measured > wheel_velocity.measured && time > step_time && UsesWheels(to)) {
    // In the directions that the scans do not constrain, the velocity is as old as the wheels'.
    const Matrix3 uncorrected = coast.uncorrected_s / ToSeconds(time - step_time);
    motion.noise += uncorrected * wheel_velocity.TravelVariance(time, to).asDiagonal() *
                    uncorrected.transpose();
  }
  if (UsesGyro(time, to)) {
    const GyroTurn turn = CalibratedGyroTurn(gyro.AngleAt(to) - gyro_angle_at_time,
                                             ToSeconds(to - time), gyro.variance_per_s, belief);
    motion.travel.yaw = turn.angle_rad;
    motion.noise.row(2).setZero();
    motion.noise.col(2) << 0, 0, turn.variance;
    // The next wheel step, if there is one, accounts for the calibration.
    if (!UsesWheels(to)) motion.by_calibration.row(2) = turn.by_calibration;
  }
  return motion;
}

Twist2 Predictor::OdomTravel(Stamp to, const Belief::Motion& motion) const {
  if (!UsesWheels(to) || velocity == wheel_velocity || to <= time) return motion.travel;
  Twist2 travel = wheel_velocity.Travel(time, to);
  if (UsesGyro(time, to)) travel.yaw = motion.travel.yaw;
  return travel;
}

void Predictor::CoastTo(Stamp to, Belief& belief) {
  if (time == 0) {
    time = step_time = velocity.measured = wheel_velocity.measured = trail.now.stamp = to;
  }
  if (to > time) {
    const Belief::Motion motion = CoastMotion(to, belief);
    const Pose2 odom_moved = Exp(OdomTravel(to, motion));
    const double dt_s = ToSeconds(to - time);
    if (UsesGyro(time, to) && !UsesWheels(to)) velocity.value.yaw = motion.travel.yaw / dt_s;
    odom_from_robot = odom_from_robot * odom_moved;
    coast.odom_moved = coast.odom_moved * odom_moved;
    coast.moved = coast.moved * Exp(motion.travel);
    coast.uncorrected_s.diagonal().array() += dt_s;
    Advance(to, motion, motion.travel, belief);
  }
  gyro_angle_at_time = gyro.AngleAt(to);
}

void Predictor::NoteCorrection(const Matrix3& gain, const Twist2& shift,
                               double since_correction_s) {
  if (time <= step_time) return;
  coast.uncorrected_s -= gain * coast.uncorrected_s;
  coast.corrected = true;
  // Only scans that come clearly more often than the wheels know the velocity better.
  const double wheel_period_s = std::max(wheel_velocity.span_s, ToSeconds(time - step_time));
  const double span_s = std::max(since_correction_s, kVelocitySpanS);
  if (UsesWheels(time) && wheel_period_s < 2 * span_s) return;
  // The velocity is measured only as far as the pose is.
  const Vector3 stale_s = (velocity.stale_s.array() + ToSeconds(time - velocity.measured)) *
                          (1 - gain.diagonal().array()).max(0).min(1);
  // A correction may mend an older error, so the velocity changes only as fast as a robot's can.

  const Vector3 change = ToVector(shift).array() / (velocity.stale_s.array() + span_s);
  velocity = {velocity.At(time) + Feasible(ToTwist(change), span_s), time,
              std::min(span_s, kHeldVelocity.fade_s), UsesWheels(time) ? Vector3::Zero() : stale_s};
  // Without wheels, the correction is kept out of the trail. It would distort the next scan's
  // deskewing, which would cause a larger correction.
  if (UsesWheels(time)) trail.Extend(time, Exp(shift));
}

SweepMotion Predictor::Sweep(double sweep_s, double ago_s) const {
  const auto at = [this](double past_s) { return trail.Back(past_s, velocity.value); };

  return {at(ago_s + sweep_s), at(ago_s + sweep_s / 2), at(ago_s)};
}

double Predictor::ChangeOfSpeed(double ago_s) const {
  const auto step = [this](double past_s) {
    const SweepMotion way = Sweep(kMomentS, past_s);
    return Log(Between(way.first, way.last));
  };
  return WeightedTravel(step(0) - step(ago_s)) / kMomentS;
}

void Predictor::SetAside(bool the_wheels, bool the_gyro) {
  gyro_aside = the_gyro;
  if (std::exchange(wheels_aside, the_wheels) == the_wheels || the_wheels) return;
  // The wheels take over from here, at their next reading.
  wheel_velocity = velocity;
  wheels_since = time;
  step_time = std::max(time, wheels.last.stamp);
  coast = {};
  gyro_angle_at_step = gyro.AngleAt(step_time);
}

void Predictor::Restart() {
  Predictor fresh;
  fresh.odom_from_robot = odom_from_robot;
  fresh.velocity.value = velocity.value;
  fresh.wheel_velocity.value = wheel_velocity.value;
  fresh.travelled_m = travelled_m;
  fresh.wheels_aside = wheels_aside;
  fresh.gyro_aside = gyro_aside;
  *this = fresh;
}

// `path` is the part of the motion that took place since `time`.
void Predictor::Advance(Stamp to, const Belief::Motion& motion, const Twist2& path,
                        Belief& belief) {
  const double travel_m = WeightedTravel(path);
  belief.Move(motion);
  belief.Age(ToSeconds(to - time), travel_m);
  travelled_m += travel_m;
  trail.Extend(to, Exp(path));
  time = to;
  gyro_angle_at_time = gyro.AngleAt(to);
}

void Predictor::BeginStep() {
  step_time = time;
  coast = {};
  gyro_angle_at_step = gyro_angle_at_time;
}

}  // namespace rumbo
