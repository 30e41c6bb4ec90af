#include "core/grid/scan_audit.h"

#include <algorithm>

#include "core/geometry/matrices.h"
#include "core/grid/ray_cast.h"

namespace rumbo {
namespace {

constexpr std::size_t kSampleBeams = 60;
constexpr double kOnWallCells = 2;
constexpr double kPastWallCells = 6;  // A beam must end this far behind a wall to be through it.

}  // namespace

ScanAudit AuditScan(const OccupancyGrid& grid, const DistanceField& field, const ScanPoints& points,
                    const Lidar& lidar, const Pose2& map_from_robot) {
  const double cell_m = grid.resolution_m;
  const Transform2 grid_from_robot(Between(grid.map_from_grid, map_from_robot));
  const Vector2 origin =
      grid_from_robot * Vector2(lidar.robot_from_lidar.x, lidar.robot_from_lidar.y) / cell_m;
  const std::size_t stride = std::max<std::size_t>(points.returns / kSampleBeams, 1);

  ScanAudit audit;
  double count = 0;
  for (std::size_t i = 0, seen = 0; i < points.range.size(); ++i) {
    if (points.range[i] == 0 || seen++ % stride != 0) continue;
    ++count;
    const Vector2 end = grid_from_robot * Vector2(points.x[i], points.y[i]) / cell_m;
    const double noise = 2 * RangeSigma(lidar, points.range[i]) / cell_m;
    const float distance = field.AtGridPoint(end.x(), end.y()).distance;
    if (std::abs(distance) < kOnWallCells + noise) {
      ++audit.on_walls;
      continue;
    }
    const Vector2 before =
        end - (end - origin) * std::min(1.0, (kPastWallCells + noise) * cell_m / points.range[i]);
    const Vector2 cell = end.array().floor().max(-1).min(kMaxGridSide);
    if (CastRay(grid, {origin.x(), origin.y()}, {before.x(), before.y()})) {
      ++audit.through_walls;
    } else if (grid.At(static_cast<int>(cell.x()), static_cast<int>(cell.y())) == Cell::kFree) {
      ++audit.cut_short;
    } else if (CastRay(grid, {before.x(), before.y()}, {end.x(), end.y()})) {
      ++audit.near_misses;
    } else {
      ++audit.unmapped;
    }
  }
  for (double* share : {&audit.on_walls, &audit.near_misses, &audit.cut_short, &audit.through_walls,
                        &audit.unmapped}) {
    *share /= std::max(count, 1.0);
  }
  return audit;
}

}  // namespace rumbo
