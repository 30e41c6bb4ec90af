#pragma once

#include <optional>
#include <vector>

#include "absl/status/status.h"
#include "core/grid/occupancy_grid.h"
#include "core/landmarks/landmark.h"

namespace rumbo {

// What a user knows about a site: a grid, landmarks, or both.
struct Map {
  std::optional<OccupancyGrid> grid;
  std::vector<Landmark> landmarks;

  bool operator==(const Map&) const = default;
};

// An error starts with the field's name.
absl::Status Validate(const Landmark& landmark);
absl::Status Validate(const Map& map);

}  // namespace rumbo
