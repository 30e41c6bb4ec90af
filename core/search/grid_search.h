#pragma once

#include <cstdint>
#include <vector>

#include "core/scan/scan_points.h"
#include "core/search/candidates.h"
#include "core/search/search_tables.h"

namespace rumbo {

// Looks for every pose on a grid from which one scan fits, by branch and bound, a slice at a time.
//
// A block of poses moves each point by at most its half diagonal plus its half turn times the
// point's range. So the distance from a wall at the block's centre, less that slack, bounds the
// distance anywhere in it (as in Go-ICP, Yang et al. 2016).
struct GridSearch {
  // Blocks of headings halve along with those of positions, down to a 256th of a turn.
  struct Block {
    int level;
    int x;
    int y;
    int heading;
    float cost;  // The least in it.

    bool operator==(const Block&) const = default;
  };

  // A few dozen points, evenly spaced along the scan's surfaces. Empty if it has too few returns.
  static std::vector<Point2> Sample(const ScanPoints& points);

  // Bounds at most about `budget` blocks. Returns true once the region is done.
  bool Advance(const SearchTables& tables, const Region& region, int budget, Candidates& found);

  // Whether Advance can go on from here. For a search that was read from outside.
  bool IsValid() const;

  std::vector<Point2> points;
  std::int64_t next_root = 0;
  std::vector<Block> open;  // A stack, for depth first.

  bool operator==(const GridSearch&) const = default;
};

}  // namespace rumbo
