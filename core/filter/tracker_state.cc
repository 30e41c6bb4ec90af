#include "core/filter/tracker_state.h"

namespace rumbo {

void TrackerState::On(Event event) {
  const Mode before = mode;
  mode = After(before, event);
  if (mode == before) return;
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
  monitor.Restart();
  grid = {};
  landmarks.shared_error = {};
  icp = {};
  On(event);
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
  time = observed = last_sightings = 0;
  ++epoch;
}

Estimate TrackerState::estimate() const {
  Estimate estimate = {.stamp = time,
                       .map_from_robot = belief.pose(),
                       .covariance = ToCovariance(belief.pose_covariance()),
                       .velocity = predictor.odom_velocity(),
                       .odom_from_robot = predictor.odom_from_robot,
                       .status = StatusOf(mode),
                       .epoch = epoch,
                       .match_score = match_score};
  if (time > predictor.time) {
    const Belief::Motion coast = predictor.CoastMotion(time, belief);
    estimate.map_from_robot = estimate.map_from_robot * Exp(coast.travel);
    estimate.odom_from_robot = estimate.odom_from_robot * Exp(predictor.OdomTravel(time, coast));
    estimate.covariance = ToCovariance(belief.PoseCovarianceAfter(coast));
  }
  estimate.covariance = IsSearching(mode) ? kAnywhere : WithCurvature(estimate.covariance);
  return estimate;
}

Covariance3 WithCurvature(Covariance3 covariance, double sign) {
  const double weight = sign * 3 / 4;
  covariance.xx += weight * covariance.yyaw * covariance.yyaw;
  covariance.xy -= weight * covariance.xyaw * covariance.yyaw;
  covariance.yy += weight * covariance.xyaw * covariance.xyaw;
  return covariance;
}

}  // namespace rumbo
