#pragma once

#include <optional>
#include <utility>

#include "core/grid/distance_field.h"
#include "core/landmarks/landmark_index.h"
#include "core/map/map.h"
#include "core/map/wall_faces.h"
#include "core/search/search_tables.h"

namespace rumbo {

// A valid map with the tables derived from it. Built once, and shared by every session on it.
struct PreparedMap {
  explicit PreparedMap(Map source) : map(std::move(source)) {
    if (map.grid) {
      field.emplace(*map.grid, CurrentFaces(map.faces, *map.grid));
      search.emplace(*map.grid);
    }
    if (!map.landmarks.empty()) landmarks.emplace(map.landmarks, map.grid ? &*map.grid : nullptr);
  }

  Map map;
  std::optional<DistanceField> field;
  std::optional<SearchTables> search;
  std::optional<LandmarkIndex> landmarks;
};

}  // namespace rumbo
