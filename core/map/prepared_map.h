#pragma once

#include <optional>

#include "core/grid/distance_field.h"
#include "core/landmarks/landmark_index.h"
#include "core/map/map.h"
#include "core/map/wall_faces.h"
#include "core/search/search_tables.h"

namespace rumbo {

// `map` is valid, and has a grid.
CellMarks MarksOf(const Map& map);

// A valid map with the tables derived from it. Built once, and shared by every session on it.
struct PreparedMap {
  explicit PreparedMap(Map source);

  // The grid that scans are held against. It has no walls in changing zones.
  const OccupancyGrid& trusted_grid() const {
    return without_changing ? *without_changing : *map.grid;
  }

  Map map;
  std::optional<OccupancyGrid> without_changing;
  std::optional<DistanceField> field;
  std::optional<SearchTables> search;
  std::optional<LandmarkIndex> landmarks;
};

}  // namespace rumbo
