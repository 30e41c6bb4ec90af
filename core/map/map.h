#pragma once

#include <optional>
#include <vector>

#include "absl/status/status.h"
#include "core/grid/occupancy_grid.h"
#include "core/grid/wall_face.h"
#include "core/landmarks/landmark.h"
#include "core/types/earth.h"

namespace rumbo {

// What a user knows about a site: any of a grid, landmarks, and its place on the Earth.
struct Map {
  std::optional<OccupancyGrid> grid;
  std::vector<Landmark> landmarks;
  std::optional<Georeference> georeference;
  std::vector<WallFace> faces;  // Of the grid.

  bool operator==(const Map&) const = default;
};

// An error starts with the field's name.
absl::Status Validate(const Landmark& landmark);
absl::Status Validate(const Georeference& georeference);
absl::Status Validate(const Map& map);

}  // namespace rumbo
