#include "core/filter/tracker.h"

#include <algorithm>
#include <utility>

#include "core/base/overloaded.h"
#include "core/filter/fix_step.h"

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
  TrackerState state = Adopt(
      {.belief = drive ? Belief(true, ModelOf(drive->type).Looseness(*drive)) : Belief(false)});
  if (!pose) {
    if (CanSearch()) state.On(Event::kRegionGiven);
    state.frame_is_arbitrary = !CanSearch();
  } else if (!CanSearch() && pose->covariance == Covariance3{}) {
    // With no map, the start defines the frame and so is exact.
    state.Place(Event::kPoseGiven, pose->map_from_robot,
                ToCovariance(state.belief.pose_covariance()));
  } else {
    Place(*pose, state);
  }
  return state;
}

TrackerState Tracker::Adopt(TrackerState state) const {
  state.monitor.lidars.resize(robot_.lidars.size());
  state.masks.resize(robot_.lidars.size());
  state.repeats.resize(robot_.lidars.size());
  state.range_noises.resize(robot_.lidars.size());
  state.time_offsets.Resize(robot_.lidars.size());
  if (state.compared_lidar >= robot_.lidars.size()) state.compared_lidar = 0;
  if (!CanSearch() && state.fixes.aligner.pairs.empty()) state.On(Event::kPoseFound);
  if (!pipeline_.has_grid()) state.On(Event::kCheckEnded);
  return state;
}

void Tracker::Place(const PoseReset& reset, TrackerState& state) const {
  const Covariance3& given = reset.covariance;
  const bool is_region = CanSearch() && sources_ != Sources::kOdometry && reset.is_region();
  state.Place(is_region ? Event::kRegionGiven : Event::kPoseGiven, reset.map_from_robot,
              given == Covariance3{} ? kPlacedByHand : given);
  if (!is_region) return;
  const Region region = {
      {}, 3 * std::sqrt(std::max(given.xx, given.yy)), 3 * std::sqrt(given.yawyaw)};
  state.search = GlobalLocalizer{.hint = region, .hint_is_binding = true};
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
         state.predictor.AwaitsWheels(time, state.odometry_check.SinceFix(time));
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
      state.predictor.CoastTo(time, state.belief);
    } else {
      state.predictor.AdvanceTo(time, on_time(*next_wheels), robot_, state.belief);
    }
  };
  const auto add_wheels = [&] {
    if (!state.predictor.AddWheels(on_time(reading), robot_, state.belief)) return;
    notice = {NoticeReason::kOdometryRebased,
              "the odometry jumped; it counts on from here, and the jump is not taken as motion"};
  };
  const Overloaded apply = {
      [](std::monostate) {},
      [&](const ImuSample& imu) { state.predictor.AddImu(time, imu, robot_, state.belief); },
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
    state.landmarks.counts.unknown += seen->sightings.size();
  }
  if (reading.role() == ReadingRole::kGyro) state.CompareSources(std::nullopt);
  if (pipeline_.has_grid() && state.agreement.doubts_lidar()) {
    state.On(Event::kContradicted);
    state.agreement.probation.Begin({.of_mount = true});
  }
  const bool is_confirmed = state.monitor.Confirms(time) && !state.agreement.probation.runs();
  state.On(is_confirmed ? Event::kConfirmed : Event::kUnconfirmed);
  return notice;
}

std::optional<Notice> Tracker::UseFix(const Fix& fix, TrackerState& state) const {
  const auto on_map = FixOnMap::Of(fix, robot_, map_ ? map_->map.georeference : std::nullopt);
  if (on_map) return AddFix(*on_map, map_.get(), state);
  return Notice{NoticeReason::kBadValue,
                "fix.on_earth needs a map with a georeference, within 100 km of it"};
}

void Tracker::SetPose(const PoseReset& reset, TrackerState& state) const {
  state.predictor.CoastTo(state.time, state.belief);
  Place(reset, state);
  ++state.epoch;
}

void Tracker::SearchAgain(TrackerState& state) const {
  state.predictor.CoastTo(state.time, state.belief);
  state.Place(CanSearch() ? Event::kRegionGiven : Event::kPoseGiven, state.belief.pose(),
              ToCovariance(state.belief.pose_covariance()));
  if (CanSearch()) state.search.emplace();  // Also in place of one that is under way.
  ++state.epoch;
}

}  // namespace rumbo
