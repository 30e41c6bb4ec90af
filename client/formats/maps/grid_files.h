#pragma once

#include "absl/status/statusor.h"
#include "client/formats/diagnostics.h"
#include "core/grid/occupancy_grid.h"

namespace rumbo::formats {

// A map_server map: a YAML file and the image that it names, read by Nav2's rules.
absl::StatusOr<OccupancyGrid> ReadGrid(const Path& yaml_path, const Warn& warn);

// Also writes the image, as a PGM file of the same name.
absl::Status WriteGrid(const OccupancyGrid& grid, const Path& yaml_path,
                       const std::string& more_yaml = "");

}  // namespace rumbo::formats
