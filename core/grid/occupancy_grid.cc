#include "core/grid/occupancy_grid.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"

namespace rumbo {

absl::Status ValidateGeometry(const GridGeometry& grid) {
  if (grid.width <= 0 || grid.height <= 0) {
    return absl::InvalidArgumentError("width and height must be positive");
  }
  if (std::max(grid.width, grid.height) > kMaxGridSide ||
      std::int64_t{grid.width} * grid.height > kMaxGridCells) {
    return absl::ResourceExhaustedError(absl::StrCat("width and height are ", grid.width, " by ",
                                                     grid.height, "; the limits are ", kMaxGridSide,
                                                     " a side and ", kMaxGridCells, " cells"));
  }
  if (!(grid.resolution_m >= 0.001 && grid.resolution_m <= 10)) {
    return absl::InvalidArgumentError(
        absl::StrCat("resolution must be between 0.001 and 10 m, not ", grid.resolution_m));
  }
  const Pose2& origin = grid.map_from_grid;
  if (!(std::abs(origin.x) <= 1e8 && std::abs(origin.y) <= 1e8 && std::abs(origin.yaw) <= 1e3)) {
    return absl::InvalidArgumentError("origin must be finite, and within 1e8 m");
  }
  return absl::OkStatus();
}

absl::Status Validate(const OccupancyGrid& grid) {
  RUMBO_RETURN_IF_ERROR(ValidateGeometry(grid));
  if (grid.cells.size() != grid.size()) {
    return absl::InvalidArgumentError(absl::StrCat(
        "cells has ", grid.cells.size(), " values, but width times height is ", grid.size()));
  }
  if (std::ranges::any_of(grid.cells, [](Cell cell) { return cell > Cell::kOccupied; })) {
    return absl::InvalidArgumentError("cells must be 0 (unknown), 1 (free) or 2 (occupied)");
  }
  if (!(grid.error_m >= 0 && grid.error_m <= kMaxGridErrorM)) {
    return absl::InvalidArgumentError(
        absl::StrCat("error_m must be between 0 and ", kMaxGridErrorM, ", not ", grid.error_m));
  }
  return absl::OkStatus();
}

Cell OccupancyGrid::Under(const Point2& on_map) const {
  const Point2 at = Inverse(map_from_grid) * on_map;
  const double x = std::floor(at.x / resolution_m);
  const double y = std::floor(at.y / resolution_m);
  return x >= 0 && y >= 0 && x < width && y < height ? At(static_cast<int>(x), static_cast<int>(y))
                                                     : Cell::kUnknown;
}

}  // namespace rumbo
