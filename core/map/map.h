#pragma once

#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "core/grid/occupancy_grid.h"
#include "core/grid/wall_face.h"
#include "core/landmarks/landmark.h"
#include "core/types/earth.h"
#include "core/types/readings.h"
#include "core/types/site.h"

namespace rumbo {

// What a user knows about a site: any of a grid, landmarks, and its place on the Earth.
struct Map {
  std::optional<OccupancyGrid> grid;
  std::vector<Landmark> landmarks;
  std::optional<Georeference> georeference;
  std::vector<WallFace> faces;  // Of the grid.
  std::vector<Zone> zones;
  std::vector<Station> stations;
  std::vector<WallWeight> weights;  // In the order of their cells.

  bool operator==(const Map&) const = default;
};

// An error starts with the field's name.
absl::Status Validate(const Landmark& landmark);
absl::Status Validate(const Georeference& georeference);
absl::Status Validate(const Polygon& polygon);
absl::Status Validate(const Zone& zone);
absl::Status Validate(const Station& station);
// Its zones, stations and weights.
absl::Status ValidateSite(const Map& map);
absl::Status Validate(const Map& map);

// Gives a pose that names a station its coordinates. NOT_FOUND if `map`, which may be null, lacks
// it.
absl::StatusOr<PoseReset> Resolved(const PoseReset& pose, const Map* map);

}  // namespace rumbo
