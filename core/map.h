#pragma once

#include <optional>

#include "absl/status/status.h"
#include "core/grid/occupancy_grid.h"

namespace rumbo {

// What a user knows about a site.
struct Map {
  std::optional<OccupancyGrid> grid;

  bool operator==(const Map&) const = default;
};

absl::Status Validate(const Map& map);

}  // namespace rumbo
