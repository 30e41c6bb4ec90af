#include "core/filter/tracker.h"

#include <algorithm>
#include <utility>

#include "core/base/overloaded.h"

namespace rumbo {
namespace {

constexpr Covariance3 kPlacedByHand = Covariance3::FromSigmas(0.25, 0.15);

}  // namespace

Tracker::Tracker(Robot robot, const std::shared_ptr<const PreparedMap>& map,
                 const LocalizerOptions& options)
    : robot_(std::move(robot)),
      map_(map),
      sources_(options.sources),
      pipeline_(robot_, map, options) {}

TrackerState Tracker::Start(const std::optional<PoseReset>& pose) const {
  const std::optional<Drive>& drive = robot_.drive;
  TrackerState state =
      Adopt({.estimator = {.belief = drive ? Belief(true, ModelOf(drive->type).Looseness(*drive))
                                           : Belief(false)}});
  if (!pose) {
    state.monitor.Start(!CanSearch());
    state.frame_is_arbitrary = !CanSearch();
  } else if (!CanSearch() && pose->covariance == Covariance3{}) {
    // With no map, the start defines the frame and so is exact.
    state.Place(pose->map_from_robot, state.estimator.belief.pose_covariance());
  } else {
    Place(*pose, state);
  }
  return state;
}

TrackerState Tracker::Adopt(TrackerState state) const {
  const std::size_t lidars = robot_.lidars.size();
  state.sensors.masks.resize(lidars);
  state.sensors.repeats.resize(lidars);
  state.sensors.range_noises.resize(lidars);
  for (Source i = 0; i < lidars; ++i) state.estimator.steady.Include(kFirstLidarSource + i);
  if (!CanSearch() && !state.monitor.has_pose && state.sensors.fixes.empty())
    state.monitor.Start(true);
  return state;
}

void Tracker::Place(const PoseReset& wanted, TrackerState& state) const {
  const PoseReset reset = Resolved(wanted, map_ ? &map_->map : nullptr).value_or(PoseReset::At(""));
  const Covariance3& given = reset.covariance;
  state.Place(reset.map_from_robot, ToMatrix(given == Covariance3{} ? kPlacedByHand : given));
  const Region region = {
      {}, 3 * std::sqrt(std::max(given.xx, given.yy)), 3 * std::sqrt(given.yawyaw)};
  state.monitor.Start(!CanSearch() || sources_ == Sources::kOdometry || !reset.is_region(), region,
                      /*binds=*/true);
}

bool Tracker::Uses(const Reading& reading) const {
  if (const auto* seen = std::get_if<Sightings>(&reading.data);
      seen != nullptr && (seen->sightings.empty() || !pipeline_.has_landmarks()))
    return false;
  switch (sources_) {
    case Sources::kFused:
      return true;
    case Sources::kOdometry:
      return !reading.is_observation() && reading.role() != ReadingRole::kFix;
    case Sources::kIcp:
      return !reading.is_motion();
  }
  return false;
}

bool Tracker::AwaitsWheels(const Reading& reading, Stamp time, const TrackerState& state) const {
  return (reading.is_observation() || reading.role() == ReadingRole::kFix) && Uses(reading) &&
         state.estimator.predictor.AwaitsWheels(time, ToSeconds(time - state.estimator.corrected));
}

std::optional<Notice> Tracker::Apply(const Reading& reading, Stamp time, const Reading* next_wheels,
                                     TrackerState& state) {
  state.time = time;
  std::optional<Notice> notice;
  // The predictor goes by the wheel readings' own stamps.
  const auto on_time = [this](const Reading& wheels) {
    return Reading{CompletionTime(wheels, robot_), wheels.data};
  };
  const auto predict = [&] {
    if (next_wheels == nullptr) {
      state.estimator.predictor.CoastTo(time, state.estimator.belief);
    } else {
      state.estimator.predictor.AdvanceTo(time, on_time(*next_wheels), robot_,
                                          state.estimator.belief);
    }
  };
  const auto add_wheels = [&] {
    if (!state.estimator.predictor.AddWheels(on_time(reading), robot_, state.estimator.belief))
      return;
    notice = {NoticeReason::kOdometryRebased,
              "the odometry jumped; it counts on from here, and the jump is not taken as motion"};
  };
  const Overloaded apply = {
      [](std::monostate) {},
      [&](const ImuSample& imu) {
        state.estimator.predictor.AddImu(time, imu, robot_, state.estimator.belief);
      },
      [&](const Encoders&) { add_wheels(); },
      [&](const OdometryPose&) { add_wheels(); },
      [&](const OdometryVelocity&) { add_wheels(); },
      [&](const PoseReset& reset) { SetPose(reset, state); },
      [&](const Scan& scan) {
        predict();
        notice = pipeline_.AddScan(scan, state);
      },
      [&](const Sightings& seen) {
        predict();
        pipeline_.AddSightings(seen, state);
      },
      [&](const Fix& fix) {
        predict();
        notice = UseFix(fix, state);
      },
  };
  if (Uses(reading)) {
    std::visit(apply, reading.data);
  } else if (const auto* seen = std::get_if<Sightings>(&reading.data);
             seen != nullptr && sources_ != Sources::kOdometry) {
    state.estimator.landmarks.counts.unknown += seen->sightings.size();
  }
  if (reading.role() == ReadingRole::kGyro) {
    state.TestMotion(nullptr);
  } else {
    state.estimator.belief.Mend();
  }
  return notice;
}

std::optional<Notice> Tracker::UseFix(const Fix& fix, TrackerState& state) const {
  const auto on_map = FixOnMap::Of(fix, robot_, map_ ? map_->map.georeference : std::nullopt);
  if (on_map) return pipeline_.AddFix(*on_map, state);
  return Notice{NoticeReason::kBadValue,
                "fix.on_earth needs a map with a georeference, within 100 km of it"};
}

void Tracker::SetPose(const PoseReset& reset, TrackerState& state) const {
  state.estimator.predictor.CoastTo(state.time, state.estimator.belief);
  Place(reset, state);
  state.match_score = 0;
  ++state.epoch;
}

void Tracker::SearchAgain(TrackerState& state) const {
  state.estimator.predictor.CoastTo(state.time, state.estimator.belief);
  state.Place(state.estimator.belief.pose(), state.estimator.belief.pose_covariance());
  state.monitor.Start(!CanSearch());
  ++state.epoch;
}

}  // namespace rumbo
