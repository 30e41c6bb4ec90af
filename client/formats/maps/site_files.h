#pragma once

#include <span>

#include "absl/status/statusor.h"
#include "client/formats/diagnostics.h"
#include "core/map/map.h"

// The CSV files of a map's stations and weights.
namespace rumbo::formats {

// It has view, x1, y1, x2 and y2. `ids` has the view of each station, or zero.
absl::Status ReadViews(const Path& path, std::span<const std::uint64_t> ids,
                       std::vector<Station>& stations, const Warn& warn);
// A station's view has its number, from 1.
std::string FormatViews(const std::vector<Station>& stations);

// It has column, row and percent. Those of cells that are no longer walls are left out.
absl::StatusOr<std::vector<WallWeight>> ReadWeights(const Path& path, const OccupancyGrid& grid);
std::string FormatWeights(const Map& map);

}  // namespace rumbo::formats
