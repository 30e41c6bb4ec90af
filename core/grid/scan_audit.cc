#include "core/grid/scan_audit.h"

#include <algorithm>

#include "core/geometry/matrices.h"
#include "core/grid/ray_cast.h"

namespace rumbo {
namespace {

// `point` is in cells from the grid's corner.
Cell CellAt(const OccupancyGrid& grid, const Vector2& point) {
  const Vector2 cell = point.array().floor().max(-1).min(kMaxGridSide);
  return grid.At(static_cast<int>(cell.x()), static_cast<int>(cell.y()));
}

double OnWallCells(const OccupancyGrid& grid) {
  return 1 + kScanAudit.on_wall_m / grid.resolution_m;
}

}  // namespace

ScanAudit AuditScan(const OccupancyGrid& grid, const DistanceField& field, const ScanPoints& points,
                    const Lidar& lidar, const Pose2& map_from_robot) {
  const double cell_m = grid.resolution_m;
  const Transform2 grid_from_robot(Between(grid.map_from_grid, map_from_robot));
  const Vector2 origin = grid_from_robot * Vector2(points.origin.x, points.origin.y) / cell_m;
  const std::size_t stride = std::max<std::size_t>(points.returns / kScanAudit.beams, 1);

  ScanAudit audit;
  double count = 0;
  for (std::size_t i = 0, seen = 0; i < points.range.size(); ++i) {
    if (points.range[i] == 0 || seen++ % stride != 0) continue;
    ++count;
    const Vector2 end = grid_from_robot * Vector2(points.x[i], points.y[i]) / cell_m;
    const double noise = 2 * RangeSigma(lidar, points.range[i]) / cell_m;
    const float distance = field.AtGridPoint(end.x(), end.y()).distance;
    if (std::abs(distance) < OnWallCells(grid) + noise) {
      ++audit.on_walls;
      continue;
    }
    const double past_wall_m = kScanAudit.past_wall_m + (2 + noise) * cell_m;
    const Vector2 before = end - (end - origin) * std::min(1.0, past_wall_m / points.range[i]);
    if (CastRay(grid, {origin.x(), origin.y()}, {before.x(), before.y()})) {
      ++audit.through_walls;
    } else if (CellAt(grid, end) == Cell::kFree) {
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

bool EndsOffTheMap(const OccupancyGrid& grid, const DistanceField& field, const Point2& end) {
  const Pose2 on_grid = Between(grid.map_from_grid, {end.x, end.y, 0});
  const Vector2 point = Vector2(on_grid.x, on_grid.y) / grid.resolution_m;
  // Walls still draw beams from somewhat further than those that count as on them.
  return CellAt(grid, point) == Cell::kUnknown &&
         std::abs(field.AtGridPoint(point.x(), point.y()).distance) > 2 * OnWallCells(grid);
}

}  // namespace rumbo
