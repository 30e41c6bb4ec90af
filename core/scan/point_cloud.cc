#include "core/scan/point_cloud.h"

#include <cmath>

namespace rumbo {

PointCloud::PointCloud(const Robot& robot) : robot_(robot) {
  for (const Lidar& lidar : robot.lidars) projectors_.emplace_back(lidar, Kernels::kSimd);
}

void PointCloud::Add(const Scan& scan, const Pose2& map_from_robot, const Twist2& velocity) {
  const SweepMotion sweep =
      SweepMotion::Steady(velocity, SweepSeconds(scan, robot_.lidars[scan.lidar]));
  const ScanPoints& points = projectors_[scan.lidar].Project(scan, sweep);
  for (std::size_t i = 0; i < points.range.size(); ++i) {
    if (points.range[i] > 0) Add(map_from_robot * Point2{points.x[i], points.y[i]});
  }
}

void PointCloud::Add(const Point2& end) {
  const auto index = [](double metres) {
    return static_cast<std::uint32_t>(std::llround(metres / 0.05));
  };
  auto& [mean, hits] =
      cells_[static_cast<std::int64_t>(std::uint64_t{index(end.x)} << 32U | index(end.y))];
  ++hits;
  mean = {mean.x + (end.x - mean.x) / hits, mean.y + (end.y - mean.y) / hits};
}

std::vector<CloudCell> PointCloud::cells() const {
  std::vector<CloudCell> cells;
  cells.reserve(cells_.size());
  for (const auto& [key, cell] : cells_) cells.push_back(cell);
  return cells;
}

}  // namespace rumbo
