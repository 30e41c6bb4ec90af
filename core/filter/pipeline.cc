#include "core/filter/pipeline.h"

#include <algorithm>
#include <array>
#include <utility>

#include "core/filter/reflector_veto.h"
#include "core/filter/span.h"
#include "core/grid/beam_matcher.h"
#include "core/grid/field_matcher.h"
#include "core/landmarks/pole_detector.h"
#include "core/landmarks/reflector_detector.h"
#include "core/motion/weighted_travel.h"

namespace rumbo {
namespace {

constexpr std::size_t kFewestReturns = 8;

bool RestsOnScanMatching(const TrackerState& state) {
  return IsSearching(state.mode) || !state.monitor.AnyOnMap(state.time);
}

}  // namespace

Pipeline::Pipeline(const Robot& robot, std::shared_ptr<const PreparedMap> map,
                   const LocalizerOptions& options)
    : lidars_(robot.lidars),
      sighting_sensor_(robot.sightings),
      map_(std::move(map)),
      options_(options) {}

// Each beam corrects the pose once: as part of a landmark, on the grid, or against earlier scans.
std::optional<Notice> Pipeline::AddScan(const Scan& scan, TrackerState& state) {
  const std::uint32_t lidar = scan.lidar;
  if (state.repeats[lidar].IsRepeat(scan, state.predictor.travelled_m)) return std::nullopt;
  LearnMask(scan, state);
  if (state.agreement.blames_lidar()) {
    FollowInShadow(scan, state);
    return std::nullopt;
  }
  ObservationStep step(state, SpanSeconds(state.monitor.lidars[lidar].last_scan, state.time));
  ScanPoints& points = Deskew(scan, state);
  std::vector<Observation> reflectors;
  if (has_reflectors()) reflectors = ExtractReflectors(scan.intensities, lidars_[lidar], points);
  std::vector<Observation> landmarks = TakePoles(lidar, state, points);

  bool is_of_use = points.returns >= kFewestReturns;
  if (has_grid() && !IsSearching(state.mode)) {
    const AuditedFit fit =
        is_of_use ? Fit(lidar, points, state, step.Alternatives()) : AuditedFit{};
    if (is_of_use && has_reflectors() &&
        ReflectorsOverrule(fit, *fit.audit, reflectors, *map_->landmarks, options_.landmarks,
                           step.span_s(), state)) {
      state.monitor.Overrule(lidar, state.time);
      state.On(Event::kCheckEnded);
      is_of_use = false;
    } else {
      const FitMonitor::Use use = Judge(lidar, points, fit, step);
      if (use == FitMonitor::Use::kCorrects) Correct(lidar, points, fit, step);
      is_of_use = use != FitMonitor::Use::kEmpty;
      if (is_of_use) Verify(lidar, points, *fit.audit, step);
    }
  } else {
    state.monitor.Hear(lidar, state.time);
  }
  const bool matched = !is_of_use || MatchToEarlierScans(lidar, points, step);
  if (is_of_use) Search(lidar, points, reflectors, step);
  landmarks.insert(landmarks.end(), reflectors.begin(), reflectors.end());
  UseLandmarks(std::move(landmarks), step);
  step.Finish(lidar);

  if (matched) return std::nullopt;
  return Notice{NoticeReason::kMatchFailed, "the scan did not match earlier ones, and was skipped"};
}

void Pipeline::AddSightings(const Sightings& seen, TrackerState& state) const {
  ObservationStep step(state,
                       SpanSeconds(std::exchange(state.last_sightings, state.time), state.time));
  UseLandmarks(ObservationsOf(seen, sighting_sensor_), step);
  step.Finish();
}

// The mask is not learned from motion that only scan matching gives. One bad match would make the
// walls seem to travel with the robot.
void Pipeline::LearnMask(const Scan& scan, TrackerState& state) const {
  SelfMask& mask = state.masks[scan.lidar];
  // Seen from a lidar on a moving joint, the robot's own parts do not stay in place.
  if (!scan.mount && (state.predictor.UsesWheels(state.time) || !RestsOnScanMatching(state))) {
    mask.Learn(scan, lidars_[scan.lidar], state.predictor.odom_from_robot,
               RestsOnScanMatching(state));
  } else if (scan.mount || mask.most_steps < kSelfMask.sure_steps) {
    mask = {};
  }
}

// For a lidar that is at fault. Its scans correct nothing, and only show whether it still is.
void Pipeline::FollowInShadow(const Scan& scan, TrackerState& state) {
  const std::uint32_t index = scan.lidar;
  const Lidar& lidar = lidars_[index];
  const double span_s = SpanSeconds(state.monitor.lidars[index].last_scan, state.time);
  state.monitor.Hear(index, state.time);
  const ScanPoints& points =
      Project(scan, SweepMotion::Steady(state.shadow.velocity, SweepSeconds(scan, lidar)), state);
  if (points.returns < kFewestReturns) return;
  const PooledVector<Beam> beams = BeamsOf(points, lidar);
  if (const auto pose =
          state.shadow.Add({index, span_s, beams, beams}, state.time, options_.icp, state.icp))
    state.CompareSources(pose);
}

ScanPoints& Pipeline::Deskew(const Scan& scan, const TrackerState& state) {
  const OdometryCheck& odometry = state.odometry_check;
  const double sweep_s = SweepSeconds(scan, lidars_[scan.lidar]);
  // The time offset is applied only with wheels. Without them, the motion since the scan would come
  // from the scans themselves, and the pose would oscillate.
  const double ago_s =
      state.predictor.UsesWheels(state.time) ? state.time_offsets.lidars[scan.lidar].applied_s : 0;
  return Project(scan,
                 odometry.is_suspect ? SweepMotion::Steady(odometry.fix_velocity, sweep_s, ago_s)
                                     : state.predictor.Sweep(sweep_s, ago_s),
                 state);
}

ScanPoints& Pipeline::Project(const Scan& scan, const SweepMotion& sweep,
                              const TrackerState& state) {
  // All robots share these, so that the buffers stay in the cache.
  static thread_local std::array<ScanProjector, kMaxLidars> projectors;
  projectors.at(scan.lidar).SwitchTo(lidars_[scan.lidar], options_.kernels);
  ScanPoints& points = projectors[scan.lidar].Project(scan, sweep);
  state.masks[scan.lidar].Apply(scan, RestsOnScanMatching(state), points);
  return points;
}

// Takes the poles' beams out of `points`. Beside a grid, that is only those of the poles near a
// landmark, and landmarks with no radius are taken to be tags that a lidar cannot see.
std::vector<Observation> Pipeline::TakePoles(std::uint32_t lidar, const TrackerState& state,
                                             ScanPoints& points) const {
  if (!has_landmarks()) return {};
  const LandmarkIndex& landmarks = *map_->landmarks;
  if (has_grid() && (landmarks.largest_radius_m() == 0 || IsSearching(state.mode))) return {};
  const auto is_wanted = [&](const Observation& pole) {
    return !has_grid() ||
           std::ranges::any_of(landmarks.Within(state.belief.pose() * pole.Position(),
                                                options_.landmarks.association_radius_m),
                               [&pole](const Landmark* near) { return pole.CouldBe(*near); });
  };
  PooledVector<Beam> rest = BeamsOf(points, lidars_[lidar]);
  std::vector<Observation> poles =
      ExtractPoles(rest, points, landmarks.largest_radius_m(), is_wanted);
  auto kept = rest.begin();
  for (std::size_t i = 0; i < points.range.size(); ++i) {
    if (kept != rest.end() && kept->index == i) {
      ++kept;
    } else if (points.range[i] > 0) {
      points.Remove(i);
    }
  }
  return poles;
}

ScanOnGrid Pipeline::OnGrid(std::uint32_t lidar, const ScanPoints& points) const {
  return {*map_->map.grid, *map_->field, points, lidars_[lidar], options_.kernels};
}

Pipeline::AuditedFit Pipeline::Fit(std::uint32_t lidar, const ScanPoints& points,
                                   const TrackerState& state,
                                   const FitPrior::Alternatives& alternatives) const {
  const FitMonitor::Lidar& record = state.monitor.lidars[lidar];
  const FieldMatcher by_field(OnGrid(lidar, points));
  const BeamMatcher by_beams(by_field.scan(), options_.beam_gate);
  const GridFitter& fitter =
      options_.grid_model == GridModel::kBeam ? static_cast<const GridFitter&>(by_beams) : by_field;
  const Pose2 guess = state.belief.pose();
  const Matrix3 uncertainty = state.belief.pose_covariance();
  AuditedFit fit = {
      record.is_set_aside
          ? MultiStartFit{fitter.Fit(guess, uncertainty)}
          : FitFromSeveralStarts(fitter, {guess, uncertainty, alternatives, record.fit.usual_score,
                                          state.monitor.BestUsualScore(state.time),
                                          kLidarFit.least_score, points.view_rad()})};
  fit.audit =
      record.fit.NeedsAudit(fit.score) ? fitter.Audit(fit.pose) : ScanAudit{.on_walls = fit.score};
  return fit;
}

FitMonitor::Use Pipeline::Judge(std::uint32_t lidar, const ScanPoints& points,
                                const AuditedFit& fit, const ObservationStep& step) const {
  TrackerState& state = step.state();
  if (fit.audit && !state.monitor.lidars[lidar].is_set_aside) state.match_score = fit.score;
  const bool was_contradicted = state.monitor.contradicted_s > 0;
  const FitMonitor::Use use =
      state.monitor.Judge({lidar, state.time, fit.score, fit.audit, points.is_narrow(),
                           step.stands(), state.fixes.Holds(state.time)},
                          step.travelled_m());
  if (!was_contradicted && state.monitor.contradicted_s > 0) SuspectMount(lidar, points, state);
  if (state.check && !state.monitor.IsInUse(state.check->lidar, state.time))
    state.On(Event::kCheckEnded);
  return use;
}

void Pipeline::SuspectMount(std::uint32_t lidar, const ScanPoints& points,
                            TrackerState& state) const {
  // With several lidars, the others show which one is mounted wrongly.
  if (lidars_.size() > 1) return;
  // If the wheels and the gyro have just begun to differ, one of them has probably turned the pose,
  // and the mount is right.
  const Agreement::Pair& turns = state.agreement.wheels_gyro;
  if (turns.differing > 0 && !turns.contradict) return;
  if (const auto doubt = DoubtOfMount(OnGrid(lidar, points), state.belief.pose()))
    state.agreement.probation.Begin(*doubt);
}

void Pipeline::Correct(std::uint32_t lidar, const ScanPoints& points, const AuditedFit& fit,
                       ObservationStep& step) const {
  TrackerState& state = step.state();
  RangeNoise& noise = state.range_noises[lidar];
  noise.Learn(points, lidars_[lidar]);
  step.Note(state.grid.Correct(
      fit,
      {map_->field->error_m(), noise.share * RangeSigma(lidars_[lidar], fit.lever_m), step.span_s(),
       step.travelled_m(), state.monitor.AnyInUse(state.time, lidar), points.is_narrow(),
       has_reflectors()},
      state.belief));
  // A narrow view fits in many places, so a jump that rests on one is put on probation.
  if (points.is_narrow() && WeightedTravel(ToTwist(fit.jump)) > kScanProbation.slip_m)
    state.agreement.probation.Begin({});
}

// Begins a relocalization check if the lidar asks for one, or goes on with the one that runs.
void Pipeline::Verify(std::uint32_t lidar, const ScanPoints& points, const ScanAudit& audit,
                      ObservationStep& step) const {
  TrackerState& state = step.state();
  if (!state.monitor.IsInUse(lidar, state.time)) return;
  if (!state.check) {
    if (!state.monitor.WantsCheck(lidar, step.travelled_m())) return;
    state.On(Event::kCheckBegun);
    state.check->lidar = lidar;
    return;
  }
  using enum RelocalizationCheck::Result;
  switch (state.check->AddScan(*map_->search, FieldMatcher(OnGrid(lidar, points)), audit,
                               step.ForSearch(lidar))) {
    case kOpen:
      break;
    case kNoBetterPose:
      state.monitor.Dismiss(state.check->lidar, step.travelled_m());
      [[fallthrough]];
    case kUndecided:
      state.On(Event::kCheckEnded);
      break;
    case kBetterPose:
      SuspectMount(lidar, points, state);
      state.On(Event::kContradicted);
      break;
  }
}

// Where no lidar has the grid to go by. Returns false if a match was tried, and failed.
bool Pipeline::MatchToEarlierScans(std::uint32_t lidar, const ScanPoints& points,
                                   ObservationStep& step) const {
  TrackerState& state = step.state();
  const bool is_needed = RestsOnScanMatching(state);
  if ((!is_needed || step.jumped()) && !state.icp.map.empty()) state.icp = {};
  if (!is_needed) return true;
  const FitMonitor::Lidar& record = state.monitor.lidars[lidar];
  if (record.is_set_aside && record.fit.usual.unmapped <= kFitMonitor.unmapped_share) return true;

  const PooledVector<Beam> beams = BeamsOf(points, lidars_[lidar]);
  PooledVector<Beam> off_map;
  if (step.corrected()) {
    const Pose2 pose = state.belief.pose();
    std::ranges::copy_if(beams, std::back_inserter(off_map), [&](const Beam& beam) {
      return EndsOffTheMap(*map_->map.grid, *map_->field,
                           pose * Point2{beam.end.x(), beam.end.y()});
    });
    if (off_map.size() < kFewestReturns) return true;
  }
  const bool is_only_help = !step.corrected();
  // While scan matching stands in for the grid, wheels that show no fault are more reliable than
  // it. So it tries no other starts.
  FitPrior::Alternatives alternatives = step.Alternatives();
  alternatives.are_allowed = !has_grid() || IsSearching(state.mode) || alternatives.is_suspect ||
                             !state.predictor.UsesWheels(state.time);
  const auto result =
      state.icp.Correct({lidar, step.span_s(), beams, is_only_help ? beams : off_map}, alternatives,
                        options_.icp, state.belief);
  if (!result) return true;
  if (!map_) state.match_score = result->score;
  step.Note(result->update);
  return result->update || !is_only_help;
}

void Pipeline::Search(std::uint32_t lidar, const ScanPoints& points,
                      const std::vector<Observation>& reflectors, ObservationStep& step) const {
  TrackerState& state = step.state();
  if (!state.search || !has_grid() || state.agreement.doubts_lidar() ||
      !state.monitor.IsInUse(lidar, state.time))
    return;
  state.monitor.last_grid_scan = state.time;
  const FieldMatcher fitter(OnGrid(lidar, points));
  const SearchStep now = step.ForSearch(lidar);
  GlobalLocalizer& search = *state.search;
  step.NoteFound(has_reflectors() && search.PrefersReflectors(*map_->landmarks, reflectors, now)
                     ? search.AddObservations(*map_->landmarks, reflectors, now, &fitter)
                     : search.AddScan(*map_->search, fitter, now));
}

void Pipeline::UseLandmarks(std::vector<Observation> observations, ObservationStep& step) const {
  if (observations.empty()) return;
  TrackerState& state = step.state();
  const LandmarkIndex& map = *map_->landmarks;
  const bool in_charge = !state.monitor.HasGridScans(state.time);
  if (state.search) {
    if (in_charge)
      step.NoteFound(state.search->AddObservations(map, observations, step.ForSearch()));
    return;
  }
  const auto [score, verdict, update] = state.landmarks.Correct(
      map, std::move(observations), options_.landmarks, step.travelled_m(), state.belief);
  step.Note(update);
  if (update) state.monitor.last_fix = state.time;
  if (!in_charge) return;
  state.match_score = score;
  state.monitor.Count(verdict, step.span_s());
}

}  // namespace rumbo
