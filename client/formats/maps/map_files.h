#pragma once

#include "absl/status/statusor.h"
#include "client/formats/diagnostics.h"
#include "core/map/map.h"

namespace rumbo::formats {

// A CSV file with id, x, y and optionally radius and reflector.
absl::StatusOr<std::vector<Landmark>> ReadLandmarks(const Path& path, const Warn& warn = nullptr,
                                                    bool may_be_empty = false);
absl::Status WriteLandmarks(const std::vector<Landmark>& landmarks, const Path& path);

// Either path may be empty.
absl::StatusOr<Map> ReadMap(const Path& grid_yaml, const Path& landmarks_csv, const Warn& warn);

// Writes map.yaml, map.pgm and landmarks.csv, as far as the map has them, into a folder, which is
// made if need be.
absl::Status WriteMap(const Map& map, const Path& folder);

}  // namespace rumbo::formats
