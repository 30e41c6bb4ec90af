#pragma once

#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "client/formats/diagnostics.h"
#include "core/map/wall_faces.h"

// A CSV file with x1, y1, x2, y2 and checksum.
namespace rumbo::formats {

// Leaves out the faces around which the grid has changed, with a warning.
absl::StatusOr<std::vector<WallFace>> ReadWalls(const Path& path, const OccupancyGrid& grid,
                                                const Warn& warn);
std::string FormatWalls(std::span<const WallFace> faces);

}  // namespace rumbo::formats
