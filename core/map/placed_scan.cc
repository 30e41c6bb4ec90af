#include "core/map/placed_scan.h"

#include "core/grid/field_matcher.h"
#include "core/scan/scan_projector.h"

namespace rumbo {

PlacedScan PlacedScan::Of(Reading&& reading, const Robot& robot, const Estimate& estimate) {
  const double ago_s = ToSeconds(estimate.stamp - CompletionTime(reading, robot));
  Scan& scan = std::get<Scan>(reading.data);
  const Lidar& lidar = robot.lidars[scan.lidar];
  return {std::move(scan), lidar, estimate, ago_s};
}

ScanPoints PlacedScan::Points() const {
  return ScanProjector(lidar, Kernels::kSimd)
      .Project(scan, SweepMotion::Steady(estimate.velocity, SweepSeconds(scan, lidar), ago_s));
}

std::vector<Point2> PlacedScan::Ends(std::size_t most) const {
  const ScanPoints points = Points();
  std::vector<Point2> ends;
  for (std::size_t i = 0; i < points.range.size(); i += scan.ranges_m.size() / (most + 1) + 1) {
    if (points.range[i] > 0) ends.push_back({points.x[i], points.y[i]});
  }
  return ends;
}

ScanPoints PointsAt(std::span<const Point2> ends, const Point2& origin) {
  constexpr double kUsualSpacingRad = 0.02;
  const std::size_t size = PaddedSize(ends.size());
  ScanPoints points = {std::vector(size, ScanPoints::kNowhere),
                       std::vector(size, ScanPoints::kNowhere),
                       std::vector(size, 0.0F),
                       origin,
                       ends.size(),
                       kUsualSpacingRad};
  for (std::size_t i = 0; i < ends.size(); ++i) {
    points.x[i] = static_cast<float>(ends[i].x);
    points.y[i] = static_cast<float>(ends[i].y);
    points.range[i] = static_cast<float>(
        std::max(kShortestRangeM, Norm(ends[i].x - origin.x, ends[i].y - origin.y)));
  }
  return points;
}

ScanFit FitAlone(const PreparedMap& map, const ScanPoints& points, const Pose2& guess) {
  if (points.returns < kFewestReturns) return {guess};
  return FieldMatcher({map.trusted_grid(), *map.field, points, Lidar()})
      .Fit(guess, ToMatrix(Covariance3::FromSigmas(0.1, 0.03)));
}

}  // namespace rumbo
