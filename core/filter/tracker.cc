#include "core/filter/tracker.h"

#include <algorithm>
#include <utility>

#include "core/grid/beam_matcher.h"
#include "core/grid/field_matcher.h"
#include "core/landmarks/pole_detector.h"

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
  state.landmarks.has_corrected = false;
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
  TrackerState state = {.belief = Belief(robot_.drive.has_value())};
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
  } else if (reading.kind() >= ReadingKind::kScan) {
    if (options_.sources != Sources::kOdometry) return Observe(reading, state);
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

std::optional<Notice> Tracker::Observe(const Reading& reading, TrackerState& state) {
  const auto* scan = std::get_if<Scan>(&reading.data);
  if (scan == nullptr && !(map_ && map_->landmarks)) {
    state.landmarks.counts.unknown += std::get<Sightings>(reading.data).sightings.size();
    return std::nullopt;
  }
  Predictor& predictor = state.predictor;
  const double coast_s = predictor.time == 0 ? 0 : ToSeconds(state.time - predictor.time);
  const Matrix3 coast_noise = predictor.CoastTo(state.time, state.belief);

  ScanOutcome outcome;
  bool match_failed = false;
  if (scan != nullptr) {
    const ScanPoints& points =
        projectors_[scan->lidar].Project(*scan, predictor.SweepSince(reading.stamp));
    if (points.returns == 0) return std::nullopt;
    state.history.Begin(predictor, state.belief);
    outcome = CorrectByScan(points, scan->lidar, state, match_failed);
  } else if (state.placed) {
    state.history.Begin(predictor, state.belief);
    outcome = CorrectOnLandmarks(
        ObservationsOf(std::get<Sightings>(reading.data), robot_.sightings), state);
  }
  if (outcome.applied) {
    state.history.End(outcome, state.time, state.belief);
    const Matrix3 robot_from_map = Rotation(-state.belief.pose().yaw);
    predictor.CorrectCoast(ToTwist(coast_noise * robot_from_map * outcome.correction.pull +
                                   robot_from_map * outcome.jump),
                           coast_s);
  }
  if (!match_failed) return std::nullopt;
  return Notice{NoticeReason::kMatchFailed, "the scan did not match earlier ones, and was skipped"};
}

// Returns the first correction that applied, which is the one that saw the odometry's error.
ScanOutcome Tracker::CorrectByScan(const ScanPoints& points, std::uint32_t lidar_index,
                                   TrackerState& state, bool& match_failed) const {
  const Lidar& lidar = robot_.lidars[lidar_index];
  const bool on_grid = map_ && map_->field && state.placed;
  const bool on_icp = !on_grid || state.off_map;
  // Beside a grid, landmarks with no radius are taken to be tags that a lidar cannot see.
  const bool on_poles = map_ && map_->landmarks && state.placed &&
                        (!on_grid || map_->landmarks->largest_radius_m() > 0);
  std::vector<Beam> beams;
  std::vector<Observation> poles;
  if (on_icp || on_poles) beams = BeamsOf(points, lidar);
  if (on_poles)
    poles = ExtractPoles(beams, lidar, points.spacing_rad, map_->landmarks->largest_radius_m());

  ScanOutcome first;
  const auto note = [&first](const ScanOutcome& outcome) {
    if (!first.applied) first = outcome;
  };
  if (on_icp && beams.size() >= kFewestReturns) {
    if (const auto relative =
            state.icp.Correct(beams, lidar_index, options_.icp, state.history, state.belief)) {
      state.match_score = relative->score;
      match_failed = !relative->applied;
      note(*relative);
    }
  }
  if (on_grid && points.returns >= kFewestReturns) note(CorrectOnGrid(points, lidar, state));
  if (!poles.empty()) note(CorrectOnLandmarks(std::move(poles), state));
  return first;
}

ScanOutcome Tracker::CorrectOnLandmarks(std::vector<Observation> observations,
                                        TrackerState& state) const {
  const ScanOutcome outcome = state.landmarks.Correct(
      *map_->landmarks, std::move(observations), options_.landmarks, state.history, state.belief);
  if (!map_->field) state.match_score = outcome.score;
  if (outcome.applied) state.map_fix = state.time;
  return outcome;
}

ScanOutcome Tracker::CorrectOnGrid(const ScanPoints& points, const Lidar& lidar,
                                   TrackerState& state) const {
  const FieldMatcher by_field(*map_, points, lidar, options_.kernels);
  const BeamMatcher by_beams(*map_, points, lidar, options_.kernels);
  const GridFitter& matcher =
      options_.grid_model == GridModel::kBeam ? static_cast<const GridFitter&>(by_beams) : by_field;
  ScanOutcome outcome = state.grid.Correct(matcher, state.history, state.belief);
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
