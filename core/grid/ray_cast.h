#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "core/grid/occupancy_grid.h"

namespace rumbo {

struct CellIndex {
  int x;
  int y;
};

// Visits the cells on the way between two points, which are in cells from the grid's corner, and
// returns the first for which `stops` is true. This is Bresenham's line in the form that visits
// every cell touched (Amanatides and Woo 1987), so it cannot slip between two that share only a
// corner.
template <typename Stops>
std::optional<CellIndex> WalkRay(const GridGeometry& grid, const Point2& from, const Point2& to,
                                 const Stops& stops) {
  const Point2 way = {to.x - from.x, to.y - from.y};
  // The part of the way, from 0 to 1, that is on the grid.
  double enter = 0;
  double leave = 1;
  const auto clip = [&](double start, double span, int size) {
    if (span == 0) return start >= 0 && start < size;
    const auto [near, far] = std::minmax({-start / span, (size - start) / span});
    enter = std::max(enter, near);
    leave = std::min(leave, far);
    return enter < leave;
  };
  if (!clip(from.x, way.x, grid.width) || !clip(from.y, way.y, grid.height)) return std::nullopt;

  CellIndex cell = {std::clamp(static_cast<int>(from.x + enter * way.x), 0, grid.width - 1),
                    std::clamp(static_cast<int>(from.y + enter * way.y), 0, grid.height - 1)};
  const CellIndex step = {way.x > 0 ? 1 : -1, way.y > 0 ? 1 : -1};
  const Point2 per_cell = {1 / std::abs(way.x), 1 / std::abs(way.y)};
  // How far along the way the next column, and the next row, begins.
  Point2 next = {way.x == 0 ? 2 : (cell.x + (way.x > 0 ? 1 : 0) - from.x) / way.x,
                 way.y == 0 ? 2 : (cell.y + (way.y > 0 ? 1 : 0) - from.y) / way.y};
  while (!stops(cell)) {
    if (std::min(next.x, next.y) >= leave) return std::nullopt;
    if (next.x < next.y) {
      cell.x += step.x;
      next.x += per_cell.x;
    } else {
      cell.y += step.y;
      next.y += per_cell.y;
    }
    if (!grid.Contains(cell.x, cell.y)) return std::nullopt;
  }
  return cell;
}

// The first occupied cell on the way.
inline std::optional<CellIndex> CastRay(const OccupancyGrid& grid, const Point2& from,
                                        const Point2& to) {
  return WalkRay(grid, from, to, [&grid](const CellIndex& cell) {
    return grid.cells[grid.Index(cell.x, cell.y)] == Cell::kOccupied;
  });
}

}  // namespace rumbo
