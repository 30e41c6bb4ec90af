#include "core/mapping/base_map.h"

#include "core/base/simd.h"
#include "core/grid/field_matcher.h"

namespace rumbo::mapping {
namespace {

// The site may have changed since, so a beam through a wall says less than within one recording.
constexpr double kConflictWeight = 0.2;
constexpr double kBeamSpacingRad = 0.02;

ScanPoints PointsOf(std::span<const Beam> beams, const Vector2& origin) {
  const std::size_t size = PaddedSize(beams.size());
  ScanPoints points = {std::vector(size, ScanPoints::kNowhere),
                       std::vector(size, ScanPoints::kNowhere),
                       std::vector(size, 0.0F),
                       {origin.x(), origin.y()},
                       beams.size(),
                       kBeamSpacingRad};
  for (std::size_t i = 0; i < beams.size(); ++i) {
    points.x[i] = static_cast<float>(beams[i].end.x());
    points.y[i] = static_cast<float>(beams[i].end.y());
    points.range[i] = static_cast<float>(beams[i].range_m);
  }
  return points;
}

ScanFit Fit(const PreparedMap& base, const ScanPoints& points, const Pose2& guess,
            const Matrix3& uncertainty) {
  if (!base.field || points.returns == 0) return {guess};
  return FieldMatcher({*base.map.grid, *base.field, points, Lidar()}).Fit(guess, uncertainty);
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
        MisfitOf({*base.map.grid, *base.field, PointsOf(keyframe.Beams(), keyframe.lidar), {}},
                 fit.pose * query.PoseOf(keyframe));
    through_walls += (misfit.against - through_walls) / ++scans;
  }
  return {fit.pose, fit.evidence.information, fit.score, kConflictWeight * through_walls};
}

}  // namespace rumbo::mapping
