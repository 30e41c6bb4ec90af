#pragma once

#include "absl/status/statusor.h"
#include "client/formats/diagnostics.h"
#include "core/grid/occupancy_grid.h"

namespace rumbo::formats {

// A map_server map: a YAML file and the image that it names, read by Nav2's rules.
absl::StatusOr<OccupancyGrid> ReadGrid(const Path& yaml_path, const Warn& warn);

// The image as a PGM file, and the keys of the YAML file that names it.
std::string FormatGridImage(const OccupancyGrid& grid);
std::string FormatGridYaml(const OccupancyGrid& grid, const std::string& image_name);

}  // namespace rumbo::formats
