#pragma once

#include <map>
#include <span>
#include <vector>

#include "core/map/change_evidence.h"

namespace rumbo {

// How long walls last, from how often each patch of a grid has changed. A wall is taken to last as
// long as those around it have, plus as long as it has stood itself. Times are seconds on any one
// clock.
struct WallLifetimes {
  struct Patch {
    float changes = 0;  // As of the last. Old ones fade.
    std::uint32_t last_s = 0;
    // The cells that have changed lie between these.
    int left = kMaxGridSide;
    int bottom = kMaxGridSide;
    int right = 0;
    int top = 0;

    bool operator==(const Patch&) const = default;
  };

  // Counts those of the lasting changes that it has not had yet. Those of one patch that come
  // within `apart_s` of each other are one.
  void Learn(std::span<const CellChange> lasting, const GridGeometry& grid, std::uint32_t now_s,
             double apart_s, ChangeEvidence& evidence);

  // For the grid's walls. Those that `lasting` has as gone get none.
  std::vector<WallWeight> Weights(const OccupancyGrid& grid, std::span<const CellChange> lasting,
                                  std::uint32_t now_s) const;

  // The places that keep changing, the largest first.
  std::vector<Polygon> RestlessPlaces(const GridGeometry& grid, const CellMarks& marks,
                                      std::uint32_t now_s) const;

  std::uint32_t since_s = 0;
  std::map<std::pair<int, int>, Patch> patches;
  std::map<std::uint32_t, std::uint32_t>
      born_s;  // Of the walls that have appeared since, by their cells.

  bool operator==(const WallLifetimes&) const = default;
};

}  // namespace rumbo
