#pragma once

#include <optional>

#include "core/grid/occupancy_grid.h"

namespace rumbo {

struct CellIndex {
  int x;
  int y;
};

// The first occupied cell on the way between two points, which are in cells from the grid's corner.
// This is Bresenham's line in the form that visits every cell touched (Amanatides and Woo 1987), so
// it cannot slip between two cells that share only a corner.
std::optional<CellIndex> CastRay(const OccupancyGrid& grid, const Point2& from, const Point2& to);

}  // namespace rumbo
