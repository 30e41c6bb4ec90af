#include "core/filter/tracker.h"

#include <algorithm>
#include <utility>

#include "core/grid/field_matcher.h"

namespace rumbo {
namespace {

constexpr Covariance3 kPlacedByHand = Covariance3::FromSigmas(0.25, 0.15);
constexpr std::size_t kFewestReturns = 8;
// Below this score, a scan is audited. Above this share of unmapped beams, it is off the map.
constexpr double kAuditBelow = 0.7;
constexpr double kOffMapShare = 0.35;
constexpr int kMisfitsWhenLost = 5;
constexpr Stamp kFixLifetime = 2 * kSecond;

void Place(const Pose2& pose, const Covariance3& covariance, TrackerState& state) {
  state.belief.Reset(Belief::kPose, {pose.x, pose.y, WrapAngle(pose.yaw)}, ToMatrix(covariance));
  state.history.Forget();
  state.grid = {};
  state.icp = {};
  state.map_fix = 0;
  state.placed = true;
  state.misfits = 0;
}

}  // namespace

Tracker::Tracker(Robot robot, std::shared_ptr<const PreparedMap> map,
                 const LocalizerOptions& options)
    : robot_(std::move(robot)), map_(std::move(map)), options_(options) {
  for (const Lidar& lidar : robot_.lidars) projectors_.emplace_back(lidar, options.kernels);
}

TrackerState Tracker::Start(const std::optional<PoseReset>& pose) const {
  TrackerState state;
  state.placed = map_ == nullptr;
  if (pose) {
    // With no map, the start defines the frame and so is exact.
    const Covariance3 unstated =
        map_ ? kPlacedByHand : ToCovariance(state.belief.pose_covariance());
    Place(pose->map_from_robot, pose->covariance == Covariance3{} ? unstated : pose->covariance,
          state);
  }
  return state;
}

std::optional<Notice> Tracker::Apply(const Reading& reading, Stamp time, TrackerState& state) {
  state.time = time;
  if (const auto* reset = std::get_if<PoseReset>(&reading.data)) {
    SetPose(*reset, state);
  } else if (const auto* scan = std::get_if<Scan>(&reading.data)) {
    if (options_.sources != Sources::kOdometry) return ApplyScan(*scan, reading.stamp, state);
  } else if (options_.sources == Sources::kIcp) {
    return std::nullopt;
  } else if (const auto* imu = std::get_if<ImuSample>(&reading.data)) {
    state.predictor.AddImu(time, *imu, robot_, state.belief);
  } else if (state.predictor.AddWheels(reading, robot_, state.belief)) {
    return Notice{
        NoticeReason::kOdometryRebased,
        "the odometry jumped; it counts on from here, and the jump is not taken as motion"};
  }
  return std::nullopt;
}

std::optional<Notice> Tracker::ApplyScan(const Scan& scan, Stamp first_beam, TrackerState& state) {
  Predictor& predictor = state.predictor;
  const double coast_s = predictor.time == 0 ? 0 : ToSeconds(state.time - predictor.time);
  const Matrix3 coast_noise = predictor.CoastTo(state.time, state.belief);
  const ScanPoints& points =
      projectors_[scan.lidar].Project(scan, predictor.SweepSince(first_beam));
  if (points.returns < kFewestReturns) return std::nullopt;

  state.history.Begin(predictor, state.belief);
  const bool on_grid = map_ && map_->field && state.placed;
  std::optional<ScanOutcome> relative;
  if (!on_grid || state.off_map) {
    relative = state.icp.Correct(BeamsOf(points, robot_.lidars[scan.lidar]), scan.lidar,
                                 options_.icp, state.history, state.belief);
    if (relative) state.match_score = relative->score;
  }
  ScanOutcome outcome = relative.value_or(ScanOutcome{});
  if (on_grid) {
    const ScanOutcome absolute = CorrectOnGrid(scan, points, state);
    if (!outcome.applied) outcome = absolute;
  }
  if (outcome.applied) {
    state.history.End(outcome, state.time, state.belief);
    const Matrix3 robot_from_map = Rotation(-state.belief.pose().yaw);
    predictor.CorrectCoast(ToTwist(coast_noise * robot_from_map * outcome.correction.pull +
                                   robot_from_map * outcome.jump),
                           coast_s);
  }
  if (!relative || relative->applied) return std::nullopt;
  return Notice{NoticeReason::kMatchFailed, "the scan did not match earlier ones, and was skipped"};
}

ScanOutcome Tracker::CorrectOnGrid(const Scan& scan, const ScanPoints& points,
                                   TrackerState& state) const {
  const DistanceField& field = *map_->field;
  const FieldMatcher matcher(*map_, points, robot_.lidars[scan.lidar], options_.kernels);
  ScanOutcome outcome = state.grid.Correct(matcher, field.error_m(), state.history, state.belief);
  state.match_score = outcome.score;
  state.off_map =
      outcome.score < kAuditBelow && matcher.Audit(state.belief.pose()).unmapped > kOffMapShare;
  if (!state.off_map || !outcome.jump.isZero(0)) state.icp = {};
  if (outcome.applied) state.map_fix = state.time;
  state.misfits =
      outcome.applied || state.off_map ? 0 : std::min(state.misfits + 1, kMisfitsWhenLost);
  return outcome;
}

TrackingStatus Tracker::StatusOf(const TrackerState& state) const {
  if (!state.placed) return TrackingStatus::kSearching;
  if (state.misfits >= kMisfitsWhenLost) return TrackingStatus::kLost;
  const Stamp fix = state.map_fix;
  return fix != 0 && state.time - fix <= kFixLifetime ? TrackingStatus::kTracking
                                                      : TrackingStatus::kDeadReckoning;
}

Estimate Tracker::EstimateOf(const TrackerState& state) const {
  const Predictor& predictor = state.predictor;
  Estimate estimate = {.stamp = state.time,
                       .map_from_robot = state.belief.pose(),
                       .covariance = ToCovariance(state.belief.pose_covariance()),
                       .velocity = predictor.velocity,
                       .odom_from_robot = predictor.odom_from_robot,
                       .status = StatusOf(state),
                       .epoch = state.epoch,
                       .match_score = state.match_score};
  if (state.time > predictor.time) {
    const Belief::Motion coast = predictor.Coast(state.time, state.belief);
    const Pose2 ahead = Exp(coast.travel);
    estimate.map_from_robot = estimate.map_from_robot * ahead;
    estimate.odom_from_robot = estimate.odom_from_robot * ahead;
    estimate.covariance = ToCovariance(state.belief.PoseCovarianceAfter(coast));
  }
  // An uncertain heading swings the position along an arc, which bends out of the linear ellipse.
  Covariance3& c = estimate.covariance;
  c.xx += 0.75 * c.yyaw * c.yyaw;
  c.xy -= 0.75 * c.xyaw * c.yyaw;
  c.yy += 0.75 * c.xyaw * c.xyaw;
  if (!state.placed) estimate.covariance = kAnywhere;
  return estimate;
}

void Tracker::SetPose(const PoseReset& reset, TrackerState& state) {
  state.predictor.CoastTo(state.time, state.belief);
  Place(reset.map_from_robot, reset.covariance == Covariance3{} ? kPlacedByHand : reset.covariance,
        state);
  ++state.epoch;
}

void Tracker::RestartClock(TrackerState& state) {
  state.predictor.CoastTo(state.time, state.belief);
  state.predictor.Restart();
  // The robot went on moving while the readings that revealed the step were dropped.
  const Twist2 unseen = state.predictor.velocity * 0.5;
  const double position_m2 = Square(unseen.x) + Square(unseen.y);
  state.belief.Disturb(Vector3::Zero(),
                       Vector3(position_m2, position_m2, Square(unseen.yaw)).asDiagonal());
  state.history.Forget();
  state.map_fix = 0;
  state.time = 0;
  ++state.epoch;
}

}  // namespace rumbo
