#include "core/estimator/estimator.h"

#include <algorithm>
#include <utility>

#include "core/estimator/span.h"
#include "core/motion/weighted_travel.h"

namespace rumbo {
namespace {

static_assert(kLearnedFields.size() == Belief::kCalibrationSize);

}  // namespace

Prediction Estimator::Predict(Prediction expected) {
  const double travelled_m = predictor.travelled_m;
  expected.pose = belief.pose();
  expected.travel_m =
      std::max(expected.travel_m, travelled_m - std::exchange(observed_at_m, travelled_m));
  expected.noise = process_noise.Noise(
      expected.travel_m, SpanSeconds(std::exchange(observed, predictor.time), predictor.time));
  belief.Disturb(Vector3::Zero(), Turned(expected.noise + expected.spread, expected.pose.yaw));
  expected.covariance = belief.pose_covariance();
  return expected;
}

void Estimator::LearnFrom(const Update& update, const Prediction& prediction, double sigma_m) {
  const Matrix3 axes = Rotation(-belief.pose().yaw);
  const Matrix3 gain = axes * update.gain() * axes.transpose();
  const Vector3 shift = axes * update.shift();
  const Stamp before = std::exchange(corrected, predictor.time);
  const double since_s = before == 0 ? INFINITY : ToSeconds(corrected - before);
  if (before != 0 && since_s > 0) {
    // A fix that errs by more than the robot's size says little of its odometry.
    process_noise.Learn(shift, gain * axes * update.predicted.transpose() * axes.transpose(),
                        prediction.travel_m, 1 / (1 + Square(sigma_m / kTurnLeverM)));
  }
  predictor.NoteCorrection(gain, ToTwist(shift), since_s);
}

void Estimator::Place(const Pose2& pose, const Matrix3& covariance) {
  belief.Reset(Belief::kPose, {pose.x, pose.y, WrapAngle(pose.yaw)}, covariance);
  predictor.NotePlacement();
  steady.ForgetPose();
  grid = {.depth_m = grid.depth_m};
  landmarks.shared_error = {};
  fixes = {};
  icp = {};
  corrected = 0;
}

void Estimator::RestartClock() {
  // The robot went on moving while the readings that revealed the step were dropped.
  constexpr double kUnseenS = 0.5;
  const Twist2 unseen = predictor.odom_velocity() * kUnseenS;
  const double position_m2 = Square(unseen.x) + Square(unseen.y);
  belief.Disturb(Vector3::Zero(),
                 Vector3(position_m2, position_m2, Square(unseen.yaw)).asDiagonal());
  predictor.Restart();
  observed = corrected = fixes.accepted = 0;
}

Adjustment Estimator::AdjustmentOf(Source source) const {
  Adjustment adjustment = steady.Applied(source);
  if (!predictor.UsesWheels(predictor.time)) adjustment.delay_s -= steady.CommonDelay();
  return adjustment;
}

Estimate Estimator::EstimateAt(Stamp time) const {
  Estimate estimate = {.stamp = time,
                       .map_from_robot = belief.pose(),
                       .velocity = predictor.odom_velocity(),
                       .odom_from_robot = predictor.odom_from_robot};
  Matrix3 covariance = belief.pose_covariance();
  if (time > predictor.time) {
    const Belief::Motion coast = predictor.CoastMotion(time, belief);
    estimate.map_from_robot = estimate.map_from_robot * Exp(coast.travel);
    estimate.odom_from_robot = estimate.odom_from_robot * Exp(predictor.OdomTravel(time, coast));
    covariance = belief.PoseCovarianceAfter(coast);
  }
  estimate.covariance =
      WithCurvature(ToCovariance(covariance + steady.PoseCovariance() + grid.LearnedError()));
  return estimate;
}

LearnedCalibration Estimator::calibration(std::size_t lidars) const {
  LearnedCalibration learned;
  for (int i = Belief::kGyroBias; const auto& [name, field] : kLearnedFields) {
    learned.*field = {belief.mean[i], std::sqrt(belief.covariance(i, i))};
    ++i;
  }
  for (Source source = kFirstLidarSource; source < kFirstLidarSource + lidars; ++source) {
    learned.lidar_time_offsets_s.push_back(steady.Learned(source, SteadyErrors::Kind::kDelay));
    learned.lidar_yaws_rad.push_back(steady.Learned(source, SteadyErrors::Kind::kYaw));
  }
  for (const SteadyErrors::Error& error : steady.errors) {
    while (IsFixSensor(error.source) && learned.fixes.size() <= error.source - kFirstFixSource) {
      const Source source = kFirstFixSource + learned.fixes.size();
      LearnedFixSensor& sensor = learned.fixes.emplace_back();
      for (int kind = 0; const auto& [name, field] : kLearnedFixFields)
        sensor.*field = steady.Learned(source, static_cast<SteadyErrors::Kind>(kind++));
    }
  }
  return learned;
}

void Estimator::Adopt(const LearnedCalibration& learned) {
  for (int i = Belief::kGyroBias; const auto& [name, field] : kLearnedFields) {
    const auto [value, sigma] = learned.*field;
    if (std::abs(value) < 1 && sigma > 0) {
      belief.mean[i] = value;
      belief.Rescale<1>(i, Eigen::Matrix<double, 1, 1>(Square(sigma)));
    }
    ++i;
  }
  for (int kind = 0; const auto& [name, field] : kLearnedLidarFields) {
    for (std::size_t i = 0; i < std::min((learned.*field).size(), kMaxLidars); ++i)
      steady.Adopt(kFirstLidarSource + i, static_cast<SteadyErrors::Kind>(kind),
                   (learned.*field)[i]);
    ++kind;
  }
  for (std::size_t i = 0; i < std::min(learned.fixes.size(), kMaxFixSensors); ++i) {
    for (int kind = 0; const auto& [name, field] : kLearnedFixFields)
      steady.Adopt(kFirstFixSource + i, static_cast<SteadyErrors::Kind>(kind++),
                   learned.fixes[i].*field);
  }
  steady.ForgetPose();
}

Covariance3 WithCurvature(Covariance3 covariance, double sign) {
  // On a winding path, the errors from the heading point in all directions. They cancel in the
  // covariance's cross terms, but not in reality.
  constexpr double kWinding = 0.1;
  const double share = kWinding * covariance.yawyaw;
  const auto widen = [&covariance](double factor) {
    const double added_m2 = factor * (covariance.xx + covariance.yy);
    covariance.xx += added_m2;
    covariance.yy += added_m2;
  };
  if (sign < 0) widen(-share / (1 + 2 * share));
  const double weight = sign * 3 / 4;
  covariance.xx += weight * covariance.yyaw * covariance.yyaw;
  covariance.xy -= weight * covariance.xyaw * covariance.yyaw;
  covariance.yy += weight * covariance.xyaw * covariance.xyaw;
  if (sign > 0) widen(share);
  return covariance;
}

}  // namespace rumbo
