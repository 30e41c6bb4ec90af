#include "core/filter/observer.h"

#include <algorithm>
#include <utility>

#include "core/grid/beam_matcher.h"
#include "core/grid/field_matcher.h"
#include "core/landmarks/pole_detector.h"

namespace rumbo {
namespace {

constexpr std::size_t kFewestReturns = 8;
constexpr double kOffMapShare = 0.35;  // Of beams that end where the map knows nothing.
constexpr double kJumpM = 0.25;        // A correction of more effort than this starts an epoch.
constexpr Stamp kScansPreferred = 2 * kSecond;
constexpr Covariance3 kFound = Covariance3::FromSigmas(0.1, 0.05);

Finder::Odometry OdometryOf(const TrackerState& state) {
  return {state.belief.pose(), state.predictor.effort_m, state.time};
}

}  // namespace

void Observer::Step::Note(const ScanOutcome& outcome) {
  if (!first.applied) first = outcome;
  if (outcome.applied && !state.finder && Effort(ToTwist(outcome.jump)) > kJumpM) ++state.epoch;
}

Observer::Observer(const Robot& robot, std::shared_ptr<const PreparedMap> map,
                   const LocalizerOptions& options)
    : lidars_(robot.lidars),
      sighting_sensor_(robot.sightings),
      map_(std::move(map)),
      options_(options) {
  for (const Lidar& lidar : lidars_) projectors_.emplace_back(lidar, options.kernels);
}

std::optional<Notice> Observer::Observe(const Reading& reading, TrackerState& state) {
  const auto* scan = std::get_if<Scan>(&reading.data);
  if (scan == nullptr && !(map_ && map_->landmarks)) {
    state.landmarks.counts.unknown += std::get<Sightings>(reading.data).sightings.size();
    return std::nullopt;
  }
  Predictor& predictor = state.predictor;
  const double coast_s = predictor.time == 0 ? 0 : ToSeconds(state.time - predictor.time);
  const Matrix3 coast_noise = predictor.CoastTo(state.time, state.belief);

  Step step = {.state = state};
  if (scan != nullptr) {
    const SweepMotion sweep =
        state.history.odometry_is_suspect
            ? SweepMotion::Steady(state.history.fix_velocity, ToSeconds(state.time - reading.stamp))
            : predictor.SweepSince(reading.stamp);
    const ScanPoints& points = projectors_[scan->lidar].Project(*scan, sweep);
    if (points.returns == 0) return std::nullopt;
    state.history.Begin(predictor, state.belief);
    UseScan(points, scan->lidar, step);
  } else {
    state.history.Begin(predictor, state.belief);
    UseLandmarks(ObservationsOf(std::get<Sightings>(reading.data), sighting_sensor_), step);
  }

  if (const ScanOutcome& outcome = step.first; outcome.applied) {
    state.history.End(outcome, state.time, state.belief);
    const Matrix3 robot_from_map = Rotation(-state.belief.pose().yaw);
    predictor.CorrectCoast(ToTwist(coast_noise * robot_from_map * outcome.correction.pull +
                                   robot_from_map * outcome.jump),
                           coast_s);
  }
  if (step.found) {
    state.Place(*step.found, kFound);
    ++state.epoch;
  } else if (step.lost) {
    state.challenge.reset();
    state.finder = Finder{.hint = kNearby};
  }
  if (!step.match_failed) return std::nullopt;
  return Notice{NoticeReason::kMatchFailed, "the scan did not match earlier ones, and was skipped"};
}

void Observer::UseScan(const ScanPoints& points, std::uint32_t lidar_index, Step& step) const {
  TrackerState& state = step.state;
  const Lidar& lidar = lidars_[lidar_index];
  const bool has_grid = map_ && map_->field;
  const bool on_icp = !has_grid || state.finder || state.off_map;
  // Beside a grid, landmarks with no radius are taken to be tags that a lidar cannot see.
  const bool on_poles =
      map_ && map_->landmarks && (!has_grid || map_->landmarks->largest_radius_m() > 0);
  std::vector<Beam> beams;
  std::vector<Observation> poles;
  if (on_icp || on_poles) beams = BeamsOf(points, lidar);
  if (on_poles)
    poles = ExtractPoles(beams, lidar, points.spacing_rad, map_->landmarks->largest_radius_m());

  if (on_icp && beams.size() >= kFewestReturns) {
    if (const auto relative =
            state.icp.Correct(beams, lidar_index, options_.icp, state.history, state.belief)) {
      if (!map_) state.match_score = relative->score;
      step.match_failed = !relative->applied;
      step.Note(*relative);
    }
  }
  if (has_grid && points.returns >= kFewestReturns) UseGrid(points, lidar, step);
  if (!poles.empty()) UseLandmarks(std::move(poles), step);
}

void Observer::UseGrid(const ScanPoints& points, const Lidar& lidar, Step& step) const {
  TrackerState& state = step.state;
  state.last_scan = state.time;
  const FieldMatcher by_field(*map_, points, lidar, options_.kernels);
  if (state.finder) {
    step.found = state.finder->AddScan(*map_->search, points, by_field, OdometryOf(state));
    return;
  }
  const BeamMatcher by_beams(*map_, points, lidar, options_.kernels);
  const GridFitter& fitter =
      options_.grid_model == GridModel::kBeam ? static_cast<const GridFitter&>(by_beams) : by_field;
  const auto [outcome, audit, verdict] =
      state.grid.Correct(fitter, state.history, state.loss, state.belief);
  step.Note(outcome);
  step.lost = state.loss.Add(verdict, state.time);
  state.match_score = outcome.score;
  if (outcome.applied) state.map_fix = state.time;
  if (state.challenge) {
    const Challenge::Result result =
        state.challenge->AddScan(*map_->search, points, by_field, audit, OdometryOf(state));
    step.lost |= result == Challenge::Result::kUpheld;
    if (result == Challenge::Result::kDismissed) state.loss.Dismiss(state.history.total_effort_m);
    if (result != Challenge::Result::kOpen) state.challenge.reset();
  } else if (state.loss.WantsChallenge(state.history.total_effort_m)) {
    state.challenge.emplace();
  }
  state.off_map = !outcome.applied || state.challenge || audit.unmapped > kOffMapShare;
  if (!state.off_map || !outcome.jump.isZero(0)) state.icp = {};
}

void Observer::UseLandmarks(std::vector<Observation> observations, Step& step) const {
  TrackerState& state = step.state;
  const LandmarkIndex& map = *map_->landmarks;
  // Scans on a grid say more than landmarks about whether the pose is right, and where it is.
  const bool in_charge =
      state.last_scan == 0 || std::abs(state.time - state.last_scan) > kScansPreferred;
  if (state.finder) {
    if (in_charge) step.found = state.finder->AddObservations(map, observations, OdometryOf(state));
    return;
  }
  const auto [outcome, verdict] = state.landmarks.Correct(
      map, std::move(observations), options_.landmarks, state.history, state.belief);
  step.Note(outcome);
  if (outcome.applied) state.map_fix = state.time;
  if (!in_charge) return;
  state.match_score = outcome.score;
  step.lost = state.loss.Add(verdict, state.time);
}

}  // namespace rumbo
