#include "core/filter/tracker_state.h"

#include <tuple>

namespace rumbo {

void TrackerState::On(Event event) {
  const Mode before = mode;
  mode = After(before, event);
  if (mode == before) return;
  // The lidar may have been knocked out of line, so its mount no longer counts as verified.
  if (mode == Mode::kLost) agreement.travel.agreeing = agreement.wheels_scans.agreeing = 0;
  if (!IsSearching(mode)) {
    search.reset();
  } else {
    search = mode == Mode::kLost ? GlobalLocalizer{.hint = kNearby} : GlobalLocalizer{};
  }
  if (!IsChecking(mode)) {
    check.reset();
  } else if (!check) {
    check.emplace();
  }
}

void TrackerState::Place(Event event, const Pose2& pose, const Covariance3& covariance) {
  belief.Reset(Belief::kPose, {pose.x, pose.y, WrapAngle(pose.yaw)}, ToMatrix(covariance));
  predictor.NotePlacement();
  odometry_check = {};
  time_offsets.ForgetPose();
  agreement.last.scans.reset();
  agreement.probation.slip.setZero();
  if (event != Event::kPoseFound) agreement.probation = {};
  monitor.Restart();
  grid = {};
  landmarks.shared_error = {};
  landmarks.overruled_grid = 0;
  fixes = {};
  frame_is_arbitrary = false;
  icp = {};
  On(event);
}

void TrackerState::CarryEarlierPoses(const Pose2& before) {
  const Pose2 correction = belief.pose() * Inverse(before);
  for (Pose2* earlier : {&odometry_check.anchor.pose, &odometry_check.last_fix.pose})
    *earlier = correction * *earlier;
  if (agreement.last.scans) agreement.last.scans = correction * *agreement.last.scans;
}

void TrackerState::CompareSources(const std::optional<Pose2>& by_scans) {
  // While scans fix the pose, the comparison waits for the next of them.
  const bool awaits_scan = !by_scans &&
                           ToSeconds(time - agreement.last.time) < kFitMonitor.lifetime_s &&
                           agreement.last.scans;
  const bool is_due =
      agreement.IsDue(time, std::ranges::any_of(repeats, &RepeatFilter::is_frequent));
  if (awaits_scan || (!is_due && (!by_scans || agreement.last.scans))) return;
  Agreement::Totals now = {.time = time, .scans = by_scans};
  if (const WheelOdometry& wheels = predictor.wheels; wheels.IsLive(time)) {
    // A reading that is old beside the span would blur the comparison.
    const Stamp age = time - wheels.last.stamp;
    if (2 * age > time - agreement.last.time) return;
    now.wheels = predictor.wheel_total + wheels.last_velocity * ToSeconds(age);
  }
  if (predictor.gyro.Covers(agreement.last.time == 0 ? time : agreement.last.time, time) ||
      (!agreement.last.gyro_rad && predictor.gyro.Covers(time, time)))
    now.gyro_rad = predictor.gyro.AngleAt(time);

  const auto verdict = [this] {
    return std::tuple(agreement.blames_wheels(), agreement.blames_gyro(), agreement.blames_lidar());
  };
  const auto before = verdict();
  // Wheels that jump would seem to run ahead of the scans for a moment.
  if (odometry_check.is_suspect && !agreement.blames_lidar()) agreement.lag.count = 0;
  agreement.Add(now);
  if (verdict() == before) return;
  predictor.CoastTo(time, belief);
  predictor.SetAside(agreement.blames_wheels(), agreement.blames_gyro());
  // The gyro caused the odometry's errors, so the wheels are trusted again.
  if (agreement.blames_gyro() && !std::get<1>(before)) {
    odometry_check.trusted_from_m = 0;
    if (!predictor.UsesWheels(time)) predictor.velocity.value.yaw = 0;
  }
  const bool was_never_right = agreement.wheels_scans.agreeing < kAgreement.turn_rad.verified;
  if (agreement.blames_wheels() == std::get<0>(before) || was_never_right) {
    belief.ResetCalibration();
    process_noise = {};
  }
  if (agreement.blames_lidar() != std::get<2>(before)) {
    icp = {};
    shadow = {};
    agreement.last.scans.reset();
  }
}

void TrackerState::ForgetMap() {
  monitor = {.lidars = std::vector<FitMonitor::Lidar>(monitor.lidars.size())};
  landmarks = {.counts = landmarks.counts};
  match_score = 0;
}

void TrackerState::RestartClock() {
  predictor.CoastTo(time, belief);
  // The robot went on moving while the readings that revealed the step were dropped.
  constexpr double kUnseenS = 0.5;
  const Twist2 unseen = predictor.odom_velocity() * kUnseenS;
  const double position_m2 = Square(unseen.x) + Square(unseen.y);
  belief.Disturb(Vector3::Zero(),
                 Vector3(position_m2, position_m2, Square(unseen.yaw)).asDiagonal());
  predictor.Restart();
  odometry_check = {};
  monitor.Restart();
  On(Event::kUnconfirmed);
  agreement.last = {};
  shadow = {};
  time = observed = last_sightings = fixes.accepted = landmarks.overruled_grid = 0;
  ++epoch;
}

Estimate TrackerState::estimate() const {
  Estimate estimate = {.stamp = time,
                       .map_from_robot = belief.pose(),
                       .velocity = predictor.odom_velocity(),
                       .odom_from_robot = predictor.odom_from_robot,
                       .status = StatusOf(mode),
                       .epoch = epoch,
                       .match_score = match_score};
  Matrix3 covariance = belief.pose_covariance();
  if (time > predictor.time) {
    const Belief::Motion coast = predictor.CoastMotion(time, belief);
    estimate.map_from_robot = estimate.map_from_robot * Exp(coast.travel);
    estimate.odom_from_robot = estimate.odom_from_robot * Exp(predictor.OdomTravel(time, coast));
    covariance = belief.PoseCovarianceAfter(coast);
  }
  covariance += time_offsets.PoseCovariance() + grid.LearnedError();
  estimate.covariance = IsSearching(mode) ? kAnywhere : WithCurvature(ToCovariance(covariance));
  return estimate;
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
