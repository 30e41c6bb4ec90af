#pragma once

#include <optional>

#include "core/grid/occupancy_grid.h"

namespace rumbo {

// A mapper smears a wall over up to this many cells, and knows nothing behind it.
inline constexpr int kSmearCells = 4;

// Whether a beam could end in this cell: it is occupied, and faces open space.
bool IsSurface(const OccupancyGrid& grid, int x, int y);

// Of the wall behind a surface cell, up to `most`.
int ThicknessCells(const OccupancyGrid& grid, int x, int y, int most);

enum class Outline {
  kSlanted,  // A clean line across the grid: its steps pin the wall down.
  kAligned,  // A clean line along the grid: the wall may be anywhere within its cells.
  kRagged,   // Anything else: clutter, corners, or the smear of a mapper's own errors.
};

// The piece of wall that a surface cell stands for, freed from the grid's staircase.
struct Surface {
  Point2 offset;                 // From the cell's centre, in cells.
  std::optional<Point2> normal;  // Of either sign. None at corners, poles and clutter.
  Outline outline = Outline::kRagged;
};

Surface FitSurface(const OccupancyGrid& grid, int x, int y);

}  // namespace rumbo
