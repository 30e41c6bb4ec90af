#pragma once

#include <span>
#include <vector>

#include "core/grid/occupancy_grid.h"
#include "core/mapping/wall_line.h"
#include "core/scan/segments.h"

namespace rumbo::mapping {

// The long straight walls in a scan.
PooledVector<Segment> ExtractWalls(std::span<const Beam> beams);

// The stretches of the lines along which the grid has a wall that faces free space.
std::vector<WallLine> TrimmedToWalls(std::span<const WallLine> lines, const OccupancyGrid& grid);

}  // namespace rumbo::mapping
