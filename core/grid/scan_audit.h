#pragma once

#include "core/grid/distance_field.h"
#include "core/scan/scan_points.h"
#include "core/types/robot.h"

namespace rumbo {

struct ScanAuditParams {
  std::size_t beams = 60;  // How many are followed.
  // A beam is on a wall within this distance, plus one cell and its own noise.
  double on_wall_m = 0.05;
  // It has gone through a wall if it ends this far behind it, plus two cells and its own noise.
  double past_wall_m = 0.2;
};
inline constexpr ScanAuditParams kScanAudit;

// How a scan's returns relate to a grid, as shares that sum to one.
struct ScanAudit {
  double on_walls = 0;
  double near_misses = 0;    // They end just behind a wall.
  double cut_short = 0;      // They end in free space: clutter, or a wrong pose.
  double through_walls = 0;  // They could not have happened: a changed map, or a wrong pose.
  double unmapped = 0;       // They end where the map knows nothing.

  double behind_walls() const { return through_walls + near_misses; }
  double mapped() const { return 1 - unmapped; }

  bool operator==(const ScanAudit&) const = default;
};

// Follows a sample of the beams from the pose.
ScanAudit AuditScan(const OccupancyGrid& grid, const DistanceField& field, const ScanPoints& points,
                    const Lidar& lidar, const Pose2& map_from_robot);

// Whether a beam ends where the map knows nothing, and so has no part in a fit to it.
bool EndsOffTheMap(const OccupancyGrid& grid, const DistanceField& field, const Point2& end);

}  // namespace rumbo
