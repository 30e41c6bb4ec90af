#include "core/filter/tracker.h"

#include <algorithm>
#include <utility>

namespace rumbo {
namespace {

constexpr Covariance3 kPlacedByHand = Covariance3::FromSigmas(0.25, 0.15);
constexpr Stamp kFixLifetime = 1500 * kMillisecond;

TrackingStatus StatusOf(const TrackerState& state) {
  if (state.finder) return state.was_placed ? TrackingStatus::kLost : TrackingStatus::kSearching;
  const bool held =
      state.map_fix != 0 && state.time - state.map_fix <= kFixLifetime && !state.loss.in_doubt();
  return held ? TrackingStatus::kTracking : TrackingStatus::kDeadReckoning;
}

}  // namespace

Tracker::Tracker(Robot robot, const std::shared_ptr<const PreparedMap>& map,
                 const LocalizerOptions& options)
    : robot_(std::move(robot)),
      has_map_(map != nullptr),
      sources_(options.sources),
      observer_(robot_, map, options) {}

TrackerState Tracker::Start(const std::optional<PoseReset>& pose) const {
  TrackerState state = {.belief = Belief(robot_.drive.has_value())};
  if (!pose) {
    if (has_map_) state.finder.emplace();
  } else if (!has_map_ && pose->covariance == Covariance3{}) {
    // With no map, the start defines the frame and so is exact.
    state.Place(pose->map_from_robot, ToCovariance(state.belief.pose_covariance()));
  } else {
    Place(*pose, state);
  }
  return state;
}

void Tracker::Place(const PoseReset& reset, TrackerState& state) const {
  const Covariance3& given = reset.covariance;
  state.Place(reset.map_from_robot, given == Covariance3{} ? kPlacedByHand : given);
  const double position_m2 = std::max(given.xx, given.yy);
  if (!has_map_ || sources_ == Sources::kOdometry || !reset.is_region()) return;
  state.finder = Finder{.hint = Region{{}, 3 * std::sqrt(position_m2), 3 * std::sqrt(given.yawyaw)},
                        .hint_is_binding = true};
  state.was_placed = false;
}

std::optional<Notice> Tracker::Apply(const Reading& reading, Stamp time, TrackerState& state) {
  state.time = time;
  if (const auto* reset = std::get_if<PoseReset>(&reading.data)) {
    SetPose(*reset, state);
  } else if (reading.kind() >= ReadingKind::kScan) {
    if (sources_ != Sources::kOdometry) return observer_.Observe(reading, state);
  } else if (sources_ == Sources::kIcp) {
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

Estimate Tracker::EstimateOf(const TrackerState& state) {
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
  if (state.finder) estimate.covariance = kAnywhere;
  return estimate;
}

void Tracker::SetPose(const PoseReset& reset, TrackerState& state) const {
  state.predictor.CoastTo(state.time, state.belief);
  Place(reset, state);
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
  state.loss = {};
  state.map_fix = 0;
  state.time = 0;
  ++state.epoch;
}

}  // namespace rumbo
