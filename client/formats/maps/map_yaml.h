#pragma once

#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "client/formats/diagnostics.h"
#include "core/types/earth.h"

namespace rumbo::formats {

// The keys that Rumbo adds to map_server's YAML file, which may hold nothing else.
struct MapYaml {
  std::optional<Georeference> georeference;
  // The names of files beside it, or empty.
  std::string landmarks;
  std::string walls;
  bool has_grid = true;
};
absl::StatusOr<MapYaml> ReadMapYaml(const Path& path);

std::string FormatMapYaml(const MapYaml& keys);

}  // namespace rumbo::formats
