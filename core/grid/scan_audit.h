#pragma once

#include "core/grid/distance_field.h"
#include "core/robot.h"
#include "core/scan/scan_points.h"

namespace rumbo {

// How a scan's returns relate to a grid, as shares that sum to one.
struct ScanAudit {
  double on_walls = 0;
  double near_misses = 0;    // They end just behind a wall.
  double cut_short = 0;      // They end in free space: clutter, or a wrong pose.
  double through_walls = 0;  // They could not have happened: a changed map, or a wrong pose.
  double unmapped = 0;       // They end where the map knows nothing.

  bool operator==(const ScanAudit&) const = default;
};

// Follows a sample of the beams from the pose.
ScanAudit AuditScan(const OccupancyGrid& grid, const DistanceField& field, const ScanPoints& points,
                    const Lidar& lidar, const Pose2& map_from_robot);

}  // namespace rumbo
