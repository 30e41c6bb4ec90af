#include "core/filter/stages.h"

#include <algorithm>

#include "core/estimator/multi_start_fit.h"
#include "core/landmarks/pole_detector.h"
#include "core/landmarks/reflector_detector.h"

namespace rumbo {

std::vector<Observation> TakeLandmarks(const PreparedMap& map, const LandmarkOptions& options,
                                       const Scan& scan, const Lidar& lidar,
                                       const std::optional<Pose2>& pose, ScanPoints& points) {
  const LandmarkIndex& landmarks = *map.landmarks;
  std::vector<Observation> found;
  if (landmarks.has_reflectors()) found = ExtractReflectors(scan.intensities, lidar, points);
  if (map.field && (landmarks.largest_radius_m() == 0 || !pose)) return found;
  const auto is_wanted = [&](const Observation& pole) {
    return !map.field ||
           std::ranges::any_of(
               landmarks.Within(*pose * pole.Position(), options.association_radius_m),
               [&pole](const Landmark* near) { return pole.CouldBe(*near); });
  };
  PooledVector<Beam> rest = BeamsOf(points, lidar);
  std::ranges::copy(ExtractPoles(rest, points, landmarks.largest_radius_m(), is_wanted),
                    std::back_inserter(found));
  auto kept = rest.begin();
  for (std::size_t i = 0; i < points.range.size(); ++i) {
    if (kept != rest.end() && kept->index == i) {
      ++kept;
    } else if (points.range[i] > 0) {
      points.Remove(i);
    }
  }
  return found;
}

Update FuseGrid(const PreparedMap& map, const ScanOnGrid& scan, const ScanFit& fit,
                const Testimony& testimony, const Monitor& monitor, RangeNoise& noise,
                Estimator& estimator) {
  const Stamp now = estimator.predictor.time;
  GridUpdate& grid = estimator.grid;
  noise.Learn(scan.points, scan.lidar);
  const bool has_others = std::ranges::any_of(monitor.testimonies, [&](const Testimony& other) {
    return IsLidar(other.source) && &other != &testimony && other.Vouches(now);
  });
  Update update = grid.Correct(fit,
                               {.map_error_m = scan.field.error_m() + DepthSigma(grid.depth_m),
                                .range_sigma_m = noise.share * RangeSigma(scan.lidar, fit.lever_m),
                                .span_s = testimony.cadence.span_s(),
                                .travelled_m = estimator.predictor.travelled_m,
                                .has_other_lidars = has_others,
                                .is_narrow = scan.points.is_narrow(),
                                .has_reflectors = map.landmarks && map.landmarks->has_reflectors()},
                               estimator.belief);
  if (scan.field.thickness_m() > 0 && testimony.checked == now) {
    const double seen_m = MisfitOf(scan, estimator.belief.pose()).depth_m;
    grid.depth_m = std::clamp(std::lerp(grid.depth_m, seen_m, 1 / kPlaces.views), 0.0,
                              scan.field.thickness_m() / 2);
  }
  return update;
}

Update FuseLandmarks(const LandmarkFit& fit, bool of_reflectors, Estimator& estimator) {
  // Shelves that have moved may have placed the robot, and left it sure of that. Reflectors that
  // all lie to one side would then draw it back only over tens of metres.
  Belief& belief = estimator.belief;
  if (of_reflectors && fit.matched > 2) {
    const Vector3 shift = BestShift(fit.evidence, kStartSpread);
    const Matrix3 own = (fit.evidence.information + kStartSpread.inverse()).inverse();
    if (SquaredSigmas(shift, belief.pose_covariance() + own + kFitSlack) > Square(kOutlierSigmas)) {
      belief.Disturb(Vector3::Zero(), shift * shift.transpose());
      estimator.icp = {};
    }
  }
  return estimator.landmarks.Correct(fit, of_reflectors, estimator.predictor.travelled_m, belief);
}

Update FuseFix(const FixOnMap& fix, Estimator& estimator) {
  // To fixes, a swing of the wheels looks just like a lever arm, which is far likelier.
  Belief& belief = estimator.belief;
  const double swing = belief.mean[Belief::kSwing];
  const double variance = belief.covariance(Belief::kSwing, Belief::kSwing);
  const Predictor& predictor = estimator.predictor;
  const Update update = estimator.fixes.Correct(fix, predictor.time, predictor.travelled_m, belief);
  belief.mean[Belief::kSwing] = swing;
  belief.covariance(Belief::kSwing, Belief::kSwing) = variance;
  return update;
}

Matching MatchingFor(const Testimony& testimony, const Monitor& monitor, bool has_grid,
                     bool is_narrow, const Predictor& predictor, const Prediction& prediction) {
  const Stamp now = predictor.time;
  const Misfit& misfit = testimony.misfit;
  const bool holds = has_grid && monitor.HoldsPose(now);
  const bool has_wheels = predictor.UsesWheels(now);
  // A narrow view that misses the map may show only things that move. Sound wheels are then the
  // better guide.
  if (holds && (monitor.IsOnGrid(now) ||
                (has_wheels && is_narrow && misfit.against + misfit.unexplained > misfit.unknown)))
    return Matching::kNeedless;
  const Place* best = monitor.places.Best();
  const bool is_remounted = best != nullptr && best->weight() > 0 && best->remount &&
                            best->remount->source == testimony.source;
  if ((has_wheels && is_remounted) || (testimony.is_unfit && misfit.is_on_map()))
    return Matching::kLeftOut;
  return (holds || (!has_grid && monitor.unsteady < kMonitor.upset_share / 2)) && has_wheels &&
                 !prediction.doubts_odometry()
             ? Matching::kHelps
             : Matching::kLeads;
}

PooledVector<Beam> BeamsOffTheMap(const PreparedMap& map, const Pose2& pose,
                                  const PooledVector<Beam>& beams) {
  PooledVector<Beam> off;
  std::ranges::copy_if(beams, std::back_inserter(off), [&](const Beam& beam) {
    return EndsOffTheMap(map.trusted_grid(), *map.field, pose * Point2{beam.end.x(), beam.end.y()});
  });
  return off;
}

}  // namespace rumbo
