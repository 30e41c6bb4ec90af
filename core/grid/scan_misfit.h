#pragma once

#include "core/base/simd.h"
#include "core/grid/distance_field.h"
#include "core/scan/evidence.h"
#include "core/scan/misfit.h"
#include "core/scan/scan_points.h"
#include "core/types/robot.h"

namespace rumbo {

struct ScanMisfitParams {
  std::size_t beams = 48;  // How many are followed.
  // A beam is on a wall within this distance, plus one cell and its own noise.
  double on_wall_m = 0.05;
  double past_wall_m = 0.15;      // It has gone through one if it ends this much further behind it.
  double past_glass_share = 0.4;  // Of such a beam, if it ends on another wall.
};

// One scan, and the grid that it is to be fitted to.
struct ScanOnGrid {
  const OccupancyGrid& grid;
  const DistanceField& field;
  const ScanPoints& points;
  const Lidar& lidar;
  Kernels kernels = Kernels::kSimd;
  double depth_m = 0;  // How far behind the walls' faces the beams end, if the walls are thick.
};

// The depth varies from wall to wall.
inline double DepthSigma(double depth_m) { return depth_m / kOutlierSigmas; }

struct ScanMisfit : Misfit {
  double depth_m = 0;  // The mean, over the beams that end in or at a wall.
};

// Follows a sample of the beams from the pose through the grid.
ScanMisfit MisfitOf(const ScanOnGrid& scan, const Pose2& map_from_robot);

// Whether a beam ends where the map knows nothing, and so has no part in a fit to it.
bool EndsOffTheMap(const OccupancyGrid& grid, const DistanceField& field, const Point2& end);

}  // namespace rumbo
