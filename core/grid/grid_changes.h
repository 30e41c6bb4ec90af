#pragma once

#include <span>
#include <vector>

#include "core/grid/occupancy_grid.h"

namespace rumbo {

class BeamTally;

struct GridChangeParams {
  // A cell is occupied if it stops this share of the beams that reach it.
  double occupied_share = 0.25;
  // To overrule the map, `fewest_hits` beams must stop in a free cell, or `fewest_misses` must pass
  // through a wall. In the second case, at most `gone_share` of the beams may stop in or beside
  // that cell.
  int fewest_hits = 2;
  int fewest_misses = 3;
  double gone_share = 0.1;
};

// How many beams speak for a cell's being occupied, and how many against.
struct CellEvidence {
  static CellEvidence Of(const BeamTally& tally, Cell mapped, int x, int y);

  // What the cell is, if a map says `mapped`.
  Cell Verdict(Cell mapped) const;

  float hits = 0;
  float misses = 0;

  bool operator==(const CellEvidence&) const = default;
};

struct CellChange {
  int x;
  int y;
  Cell from;
  Cell to;

  bool operator==(const CellChange&) const = default;
};

// Makes the changes, except those beside a wall that stays: they are the noise of its own returns,
// and would thicken or shift it. Returns those that it made.
std::vector<CellChange> Redraw(std::span<const CellChange> changes, OccupancyGrid& grid);

// Walls that have appeared or gone, and that lie together.
struct ChangedPlace {
  bool has_appeared;
  Point2 centre;  // On the map.
  double radius_m;
  std::vector<CellChange> cells;
};

// The largest come first. Ground that was only found to be free is in none.
std::vector<ChangedPlace> PlacesOf(std::span<const CellChange> changes, const GridGeometry& grid);

}  // namespace rumbo
