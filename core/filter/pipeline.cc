#include "core/filter/pipeline.h"

#include <algorithm>
#include <utility>

#include "core/filter/stages.h"
#include "core/filter/sweep.h"
#include "core/monitor/fix_witness.h"
#include "core/monitor/grid_witness.h"
#include "core/monitor/landmark_witness.h"

namespace rumbo {

Pipeline::Pipeline(const Robot& robot, std::shared_ptr<const PreparedMap> map,
                   const LocalizerOptions& options)
    : lidars_(robot.lidars),
      sighting_sensor_(robot.sightings),
      map_(std::move(map)),
      options_(options) {}

// Each beam corrects the pose once: as part of a landmark, on the grid, or against earlier scans.
std::optional<Notice> Pipeline::AddScan(const Scan& scan, TrackerState& state) const {
  Estimator& estimator = state.estimator;
  Monitor& monitor = state.monitor;
  const Predictor& predictor = estimator.predictor;
  const Source source = kFirstLidarSource + scan.lidar;
  RepeatFilter& repeats = state.sensors.repeats[scan.lidar];
  const std::uint32_t checksum = repeats.checksum;
  if (repeats.IsRepeat(scan, predictor.travelled_m)) {
    // It has said nothing new since then, even if the robot stood at first.
    Stamp& heard = monitor.TestimonyOf(source).cadence.heard;
    heard = std::min(heard, repeats.changed);
    return std::nullopt;
  }
  if (repeats.checksum != checksum) repeats.changed = state.time;

  // Predict the pose, and turn the ranges into points around it.
  Step step = state.Predict();
  const bool holds = monitor.HoldsPose(state.time);
  const bool holds_on_grid = holds && has_grid();
  const bool by_momentum = holds_on_grid && step.prediction.doubts_odometry();
  const Sweep sweep(scan, lidars_[scan.lidar], options_.kernels, estimator,
                    !monitor.IsOnGrid(state.time),
                    by_momentum ? std::optional(monitor.momentum.velocity) : std::nullopt);
  SelfMask& mask = state.sensors.masks[scan.lidar];
  sweep.Teach(mask);
  ScanPoints& points = sweep.Project(mask);

  std::vector<Observation> landmarks;
  if (has_landmarks()) {
    const auto pose = holds ? std::optional(step.prediction.pose) : std::nullopt;
    landmarks = TakeLandmarks(*map_, options_.landmarks, scan, sweep.lidar(), pose, points);
  }
  const bool has_returns = points.returns >= kFewestReturns;
  if (!has_returns && has_grid()) {
    monitor.HearNothing(
        source, state.time,
        predictor.UsesWheels(state.time) && step.prediction.travel_m < RepeatFilter::kLeastTravelM);
  }
  // With no pose on a grid, earlier scans come first, as they carry the pose and the places along.
  bool matched =
      !has_returns || holds_on_grid || AddToEarlierScans(scan.lidar, points, step, state);
  AddLandmarks(landmarks, step, state);
  if (has_returns && has_grid()) {
    const ScanOnGrid on_grid = {map_->trusted_grid(), *map_->field,     points,
                                sweep.lidar(),        options_.kernels, estimator.grid.depth_m};
    const auto project = [&](const Adjustment& other) -> const ScanPoints& {
      return sweep.Try(mask, other);
    };
    const GridWitness witness(sweep.nature(), on_grid, *map_->search, options_, project);
    const Monitor::Verdict verdict = state.Hear(witness, step);
    const Testimony& testimony = *monitor.Find(source);
    if (!testimony.is_left_out()) state.match_score = verdict.score;
    if (verdict.fit) {
      step.Add(FuseGrid(*map_, on_grid, *verdict.fit, testimony, monitor,
                        state.sensors.range_noises[scan.lidar], estimator),
               {{source, witness.nature().mount}});
    }
  }
  if (has_returns && holds_on_grid) matched = AddToEarlierScans(scan.lidar, points, step, state);

  state.Learn(step);
  if (matched) return std::nullopt;
  return Notice{NoticeReason::kMatchFailed, "the scan did not match earlier ones, and was skipped"};
}

void Pipeline::AddSightings(const Sightings& seen, TrackerState& state) const {
  Step step = state.Predict();
  AddLandmarks(ObservationsOf(seen, sighting_sensor_), step, state);
  state.Learn(step);
}

std::optional<Notice> Pipeline::AddFix(const FixOnMap& fix, TrackerState& state) const {
  Estimator& estimator = state.estimator;
  Monitor& monitor = state.monitor;
  const Predictor& predictor = estimator.predictor;
  const Source source = kFirstFixSource + fix.sensor;
  if (state.sensors.fixes.size() <= fix.sensor) state.sensors.fixes.resize(fix.sensor + 1);
  SensorTraits::OfFixes& traits = state.sensors.fixes[fix.sensor];
  if (traits.repeats.IsRepeat(Point2{fix.measured.x, fix.measured.y}, predictor.travelled_m))
    return std::nullopt;
  if (std::exchange(state.frame_is_arbitrary, false)) monitor.Start(false);
  estimator.steady.Include(source);

  Step step = state.Predict();
  const Prediction& prediction = step.prediction;
  SteadyErrors::Sensor sensor = {source, fix.mount, fix.has_yaw, fix.sigma_m()};
  Matrix3 allowance = Matrix3::Zero();
  if (monitor.has_pose && predictor.UsesWheels(state.time) && estimator.corrected != 0)
    allowance = estimator.steady.Allowance(sensor, prediction.pose, state.VelocityFor(source));
  FixWitness witness(fix, estimator.AdjustmentOf(source), predictor, allowance);
  state.Widen(witness.Slip(prediction, monitor.SlipSince(source, state.time)), step);
  const auto accept = [&] {
    return witness.Accepted(prediction.pose, prediction.covariance, estimator.AdjustmentOf(source));
  };
  if (monitor.HoldsPose(state.time) && accept()) {
    traits.aligner.pairs.clear();
  } else {
    witness.Align(traits.aligner);
  }

  const bool is_admitted = state.Hear(witness, step).fit.has_value();
  if (!monitor.HoldsPose(state.time)) return std::nullopt;
  std::optional<FixOnMap> accepted = accept();
  if (!accepted || !is_admitted)
    return Notice{NoticeReason::kMatchFailed, "the fix is too far from the pose, and was skipped"};
  // One that fits only if the sensor has a steady error teaches that error, and hardly moves a pose
  // that another source holds.
  if (monitor.AnyVouches(state.time, source) &&
      accepted->SquaredSigmas(prediction.pose, prediction.covariance) > Square(kOutlierSigmas))
    accepted->covariance += allowance;
  sensor.tells_yaw = accepted->has_yaw;
  step.is_coarse = !witness.nature().is_precise;
  step.Add(FuseFix(*accepted, estimator), sensor);
  state.Learn(step);

  // Only positions that fit while the robot drives vouch for its heading.
  if (!fix.has_yaw || accepted->has_yaw || std::abs(predictor.odom_velocity().x) <= fix.sigma_m())
    return std::nullopt;
  Adjustment adjustment = estimator.steady.Applied(source);
  const double expected_rad = (estimator.belief.pose() * accepted->mount).yaw - adjustment.yaw_rad;
  if (const auto found = traits.convention.Add(fix.measured.yaw, expected_rad)) {
    adjustment.yaw_rad = found->yaw_rad;
    adjustment.is_mirrored = found->is_clockwise;
    estimator.steady.Set(source, adjustment);
  }
  return std::nullopt;
}

ScanPoints& Pipeline::Deskew(const Scan& scan, const TrackerState& state) const {
  return Sweep(scan, lidars_[scan.lidar], options_.kernels, state.estimator, /*is_off_grid=*/true)
      .Project(state.sensors.masks[scan.lidar]);
}

void Pipeline::AddLandmarks(const std::vector<Observation>& observations, Step& step,
                            TrackerState& state) const {
  if (observations.empty()) return;
  LandmarkUpdate& landmarks = state.estimator.landmarks;
  const Belief& belief = state.estimator.belief;
  const LandmarkIndex& map = *map_->landmarks;
  const LandmarkOptions& options = options_.landmarks;
  // Landmarks that may not correct the pose may not replace it either.
  const int known = LandmarkWitness::CountKnown(observations, map);
  const bool may_correct = !options.prediction_only && known >= options.fewest_landmarks;
  const bool is_admitted =
      known > 0 && (may_correct || !state.monitor.has_pose) &&
      state.Hear(LandmarkWitness(observations, map, options, landmarks), step).fit;
  if (!state.monitor.HoldsPose(state.time)) return;
  const LandmarkFit fit = landmarks.Fit(map, observations, options, belief.pose(),
                                        belief.pose_covariance() + kFitSlack);
  landmarks.Count(fit, observations.size());
  if (!state.monitor.IsOnGrid(state.time))
    state.match_score = fit.matched / std::max(1.0, 1.0 * known);
  if (!is_admitted || !may_correct || fit.matched < options.fewest_landmarks) return;
  step.Add(FuseLandmarks(fit, std::ranges::any_of(observations, &Observation::is_reflector),
                         state.estimator));
}

// Returns false if a match was tried, and failed.
bool Pipeline::AddToEarlierScans(std::uint32_t lidar, const ScanPoints& points, Step& step,
                                 TrackerState& state) const {
  Estimator& estimator = state.estimator;
  Testimony& testimony = state.monitor.TestimonyOf(kFirstLidarSource + lidar);
  const Matching matching = MatchingFor(testimony, state.monitor, has_grid(), points.is_narrow(),
                                        estimator.predictor, step.prediction);
  if (matching == Matching::kNeedless && !estimator.icp.map.empty()) estimator.icp = {};
  if (matching < Matching::kHelps) return true;
  if (!has_grid()) testimony.cadence.Hear(state.time);

  const bool was_on_grid = step.sensor.has_value();
  const PooledVector<Beam> beams = BeamsOf(points, lidars_[lidar]);
  const PooledVector<Beam> rest =
      was_on_grid ? BeamsOffTheMap(*map_, estimator.belief.pose(), beams) : PooledVector<Beam>();
  if (was_on_grid && rest.size() < kFewestReturns) return true;
  Prediction prediction = step.prediction;
  if (step.first) prediction.still = prediction.steady = estimator.belief.pose();
  const auto result =
      estimator.icp.Correct({lidar, testimony.cadence.span_s(), beams, was_on_grid ? rest : beams,
                             matching == Matching::kLeads, !testimony.is_odd},
                            prediction, options_.icp, estimator.belief);
  if (!result) return true;
  if (!map_) state.match_score = result->score;
  if (testimony.is_odd && !(has_grid() && state.monitor.HoldsPose(state.time)))
    state.monitor.motion.NoteOddReading(result->shift ? std::optional(result->shift->z())
                                                      : std::nullopt);
  if (result->update) step.Add(*result->update, {{testimony.source, {}, /*tells_yaw=*/false}});
  return result->shift || was_on_grid || testimony.is_odd;
}

}  // namespace rumbo
