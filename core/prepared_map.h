#pragma once

#include <optional>
#include <utility>

#include "core/grid/distance_field.h"
#include "core/map.h"

namespace rumbo {

// A valid map with the tables derived from it. Built once, and shared by every session on it.
struct PreparedMap {
  explicit PreparedMap(Map source) : map(std::move(source)) {
    if (map.grid) field.emplace(*map.grid);
  }

  Map map;
  std::optional<DistanceField> field;
};

}  // namespace rumbo
