#include "core/filter/tracker.h"

#include <algorithm>
#include <utility>

namespace rumbo {
namespace {

constexpr Covariance3 kPlacedByHand = Covariance3::FromSigmas(0.25, 0.15);
constexpr std::size_t kFewestReturns = 8;
constexpr int kMisfitsWhenLost = 5;
constexpr Stamp kFixLifetime = 2 * kSecond;

void Place(const Pose2& pose, const Covariance3& covariance, TrackerState& state) {
  state.belief.Reset(Belief::kPose, {pose.x, pose.y, WrapAngle(pose.yaw)}, ToMatrix(covariance));
  state.grid.last_fix = {};
  state.grid.fix_velocity = {};
  state.placed = true;
  state.misfits = 0;
}

}  // namespace

Tracker::Tracker(Robot robot, std::shared_ptr<const PreparedMap> map, Kernels kernels)
    : robot_(std::move(robot)), map_(std::move(map)), kernels_(kernels) {
  for (const Lidar& lidar : robot_.lidars) projectors_.emplace_back(lidar, kernels);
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
  if (const auto* imu = std::get_if<ImuSample>(&reading.data)) {
    state.predictor.AddImu(time, *imu, robot_, state.belief);
  } else if (const auto* scan = std::get_if<Scan>(&reading.data)) {
    ApplyScan(*scan, reading.stamp, state);
  } else if (const auto* reset = std::get_if<PoseReset>(&reading.data)) {
    SetPose(*reset, state);
  } else if (state.predictor.AddWheels(reading, robot_, state.belief)) {
    return Notice{
        NoticeReason::kOdometryRebased,
        "the odometry jumped; it counts on from here, and the jump is not taken as motion"};
  }
  return std::nullopt;
}

void Tracker::ApplyScan(const Scan& scan, Stamp first_beam, TrackerState& state) {
  if (!map_ || !map_->field || !state.placed) return;
  Predictor& predictor = state.predictor;
  const double coast_s = predictor.time == 0 ? 0 : ToSeconds(state.time - predictor.time);
  const Matrix3 coast_noise = predictor.CoastTo(state.time, state.belief);

  SweepMotion sweep;
  if (first_beam < state.time) {
    sweep = {predictor.RobotFromPast(first_beam),
             predictor.RobotFromPast(first_beam + (state.time - first_beam) / 2)};
  }
  const ScanPoints& points = projectors_[scan.lidar].Project(scan, sweep);
  if (points.returns < kFewestReturns) return;

  const FieldMatcher matcher(*map_->field, points, robot_.lidars[scan.lidar],
                             std::abs(scan.angle_increment_rad), kernels_);
  const GridCorrector::Result result = state.grid.Correct(matcher, predictor, state.belief);
  state.match_score = result.score;
  state.misfits = result.applied ? 0 : std::min(state.misfits + 1, kMisfitsWhenLost);
  if (result.applied) {
    const Matrix3 robot_from_map = Rotation(-state.belief.pose().yaw);
    predictor.CorrectCoast(
        ToTwist(coast_noise * robot_from_map * result.pull + robot_from_map * result.jump),
        coast_s);
  }
}

TrackingStatus Tracker::StatusOf(const TrackerState& state) const {
  if (!state.placed) return TrackingStatus::kSearching;
  if (state.misfits >= kMisfitsWhenLost) return TrackingStatus::kLost;
  const Stamp fix = state.grid.last_fix.stamp;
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
  state.grid.last_fix = {};
  state.time = 0;
  ++state.epoch;
}

}  // namespace rumbo
