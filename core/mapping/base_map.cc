#include "core/mapping/base_map.h"

#include "core/grid/field_matcher.h"
#include "core/map/placed_scan.h"

namespace rumbo::mapping {
namespace {

// The site may have changed since, so a beam through a wall says less than within one recording.
constexpr double kConflictWeight = 0.2;

ScanPoints PointsOf(std::span<const Beam> beams, const Vector2& origin) {
  std::vector<Point2> ends;
  ends.reserve(beams.size());
  for (const Beam& beam : beams) ends.push_back({beam.end.x(), beam.end.y()});
  ScanPoints points = PointsAt(ends, {origin.x(), origin.y()});
  // A submap's points were seen from all along its path.
  for (std::size_t i = 0; i < beams.size(); ++i)
    points.range[i] = static_cast<float>(beams[i].range_m);
  return points;
}

ScanFit Fit(const PreparedMap& base, const ScanPoints& points, const Pose2& guess,
            const Matrix3& uncertainty) {
  if (!base.field || points.returns == 0) return {guess};
  return FieldMatcher({base.trusted_grid(), *base.field, points, Lidar()}).Fit(guess, uncertainty);
}

}  // namespace

ScanFit FitToBase(const PreparedMap& base, const Keyframe& keyframe, const Pose2& guess,
                  const Matrix3& uncertainty) {
  return Fit(base, PointsOf(keyframe.Beams(), keyframe.lidar), guess, uncertainty);
}

Match FitToBase(const PreparedMap& base, const Submap& query, const Pose2& guess,
                const Matrix3& uncertainty) {
  const ScanFit fit = Fit(base, PointsOf(query.points(), Vector2::Zero()), guess, uncertainty);
  if (fit.score == 0) return {guess};
  double through_walls = 0;
  int scans = 0;
  for (const Keyframe& keyframe : query.keyframes()) {
    if (keyframe.returns.empty()) continue;
    const Misfit misfit =
        MisfitOf({base.trusted_grid(), *base.field, PointsOf(keyframe.Beams(), keyframe.lidar), {}},
                 fit.pose * query.PoseOf(keyframe));
    through_walls += (misfit.against - through_walls) / ++scans;
  }
  return {fit.pose, fit.evidence.information, fit.score, kConflictWeight * through_walls};
}

}  // namespace rumbo::mapping
