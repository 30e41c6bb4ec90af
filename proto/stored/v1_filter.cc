#include "proto/stored/v1_filter.h"

#include <algorithm>

#include "core/filter/filter.h"
#include "proto/stored/record.h"
#include "proto/stored/v1_layout.h"

namespace rumbo::stored {
namespace {

namespace old = v1_layout;
using OldMatrix = Eigen::Matrix<double, old::kStates, old::kStates>;

// Today's state begins with the old one's.
static_assert(Belief::kGyroBias == 3 && Belief::kMapError == 11 && Belief::kKeyframe == 17);

Reading Migrate(const old::Reading& reading) {
  return std::visit([&](const auto& data) { return Reading{reading.stamp, data}; }, reading.data);
}

Predictor Migrate(const old::Predictor& from) {
  const HeldVelocity velocity = {from.velocity, from.velocity_time};
  const Stamp step_time = from.last_wheels.stamp != 0 ? from.last_wheels.stamp : from.time;
  Predictor to = {
      .time = from.time,
      .odom_from_robot = from.odom_from_robot,
      .velocity = velocity,
      .wheel_velocity = velocity,
      .steady_turn_rad_per_s = from.steady_turn_rad_per_s,
      .travelled_m = from.travelled_m,
      .trail = {.now = {from.time, from.odom_from_robot}},
      .wheels = {Migrate(from.last_wheels), from.last_wheel_velocity},
      .step_time = step_time,
      .wheels_moved = from.wheels_moved,
      .coast = {from.coasted, from.coasted, ToSeconds(from.time - step_time) * Matrix3::Identity(),
                from.coast_corrected},
      .gyro = {from.gyro_unbroken_since, from.gyro_last, from.gyro[0], from.gyro[1], from.gyro[2]},
      .gyro_angle_at_step = from.gyro_angle_at_wheels,
      .gyro_angle_at_time = from.gyro_angle_at_time};
  for (std::size_t i = 0; i < from.trail.size(); ++i)
    to.trail.knots[i] = {from.trail[i].stamp, from.trail[i].pose};
  return to;
}

ScanOdometry Migrate(const old::ScanOdometry& from) {
  PooledVector<Segment> segments;
  for (const auto& [n, unseen] : from.map) {
    if (!std::isfinite(n[0] + n[1])) continue;
    segments.push_back({{n[0], n[1]}, {n[2], n[3]}, n[4], Eigen::Matrix2d(&n[5]), unseen});
  }
  ScanOdometry to = {.map = LocalMap(std::move(segments)),
                     .clone_has_map_noise = from.clone_has_map_noise};
  for (std::size_t i = 0; i < from.keyframes.size(); ++i) {
    if (from.keyframes[i]) to.lidars[i] = {from.keyframes[i], from.usual_score};
  }
  return to;
}

TrackerState TrackerOf(const old::State& from) {
  const old::History& history = from.history;
  TrackerState to = {.time = from.time,
                     .estimator = {.belief = Belief(),
                                   .predictor = Migrate(from.predictor),
                                   .process_noise = {Vector3(history.process_noise.data())},
                                   .landmarks = {.survey_m2 = from.survey_m2,
                                                 .counts = {from.sightings[0], from.sightings[1],
                                                            from.sightings[2]}},
                                   .icp = Migrate(from.icp),
                                   .observed = history.odometry.stamp,
                                   .observed_at_m = history.observed_at_m,
                                   .corrected = history.last_fix.stamp},
                     .match_score = from.match_score,
                     .epoch = from.epoch};
  Estimator& estimator = to.estimator;
  std::ranges::copy(from.mean, estimator.belief.mean.begin());
  estimator.belief.covariance.topLeftCorner<old::kStates, old::kStates>() =
      OldMatrix(from.covariance.data()).selfadjointView<Eigen::Lower>();
  if (from.grid_usual_score != 0) estimator.grid.shared_error = {from.grid_renewed_at_m};
  if (from.landmarks_have_corrected)
    estimator.landmarks.shared_error = {from.landmarks_renewed_at_m};
  // A search that was under way begins again.
  std::optional<Region> hint;
  if (from.search && from.search->hint)
    hint = {{}, from.search->hint->radius_m, from.search->hint->yaw_rad};
  to.monitor.Start(!from.search, hint, from.search && from.search->hint_is_binding);
  to.monitor.was_lost = from.search && from.was_placed;
  to.monitor.measured = from.search ? 0 : from.map_fix;
  return to;
}

}  // namespace

absl::StatusOr<LocalizerState> MigrateV1Filter(std::string_view bytes) {
  const std::optional<old::State> from = old::Decode(bytes);
  if (!from || !OldMatrix(from->covariance.data()).allFinite() ||
      !std::ranges::all_of(from->mean, [](double value) { return std::isfinite(value); }))
    return Corrupt("its filter's state is malformed");
  FilterState to = {.tracker = TrackerOf(*from),
                    .clock = {from->clock_run_first, from->clock_run_last, from->clock_run_length}};
  for (const old::Reading& reading : from->readings) to.readings.push_back(Migrate(reading));
  for (std::size_t i = 0; i < from->sensors.size(); ++i) {
    const auto& [expected, heard, silent] = from->sensors[i];
    to.sensors.sensors[i] = {expected, heard, silent};
  }
  return LocalizerState(std::move(to));
}

std::string EncodeV1Filter(const SessionInfo& session, const std::optional<Pose2>& known_pose) {
  const Estimate& estimate = session.estimate;
  const auto [matched, unknown, unmatched] = session.sightings;
  old::State to = {
      .time = estimate.stamp,
      .predictor = {estimate.stamp, estimate.odom_from_robot, estimate.velocity, estimate.stamp},
      .sightings = {matched, unknown, unmatched},
      .was_placed = estimate.status != TrackingStatus::kSearching,
      .map_fix = estimate.status == TrackingStatus::kTracking ? estimate.stamp : 0,
      .match_score = estimate.match_score,
      .epoch = estimate.epoch};
  const auto [x, y, yaw] = estimate.map_from_robot;
  to.mean = {x, y, yaw};
  Eigen::Map<OldMatrix> covariance(to.covariance.data());
  if (HasPose(estimate.status)) {
    covariance.topLeftCorner<3, 3>() = ToMatrix(WithCurvature(estimate.covariance, -1));
  } else {
    covariance.topLeftCorner<3, 3>() = Belief().pose_covariance();
    to.search = old::Search{};
    if (known_pose || to.was_placed) to.search->hint = {{}, kNearby.radius_m, kNearby.yaw_rad};
  }
  for (int i = Belief::kGyroBias; i < Belief::kMapError; ++i) {
    const auto [value, sigma] = session.calibration.*kLearnedFields[i - Belief::kGyroBias].second;
    to.mean[i] = value;
    covariance(i, i) = Square(sigma);
  }
  return old::Encode(std::move(to));
}

}  // namespace rumbo::stored
