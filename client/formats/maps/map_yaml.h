#pragma once

#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "client/formats/diagnostics.h"
#include "core/types/earth.h"
#include "core/types/site.h"

namespace rumbo::formats {

inline constexpr std::size_t kMostMapYamlKib = 2048;

// The keys that Rumbo adds to map_server's YAML file, which may hold nothing else.
struct MapYaml {
  std::optional<Georeference> georeference;
  // The names of files beside it, or empty.
  std::string landmarks;
  std::string walls;
  std::string views;
  std::string weights;
  std::vector<Zone> zones;
  std::vector<Station> stations;
  std::vector<std::uint64_t> view_ids;  // One for each station: its rows of `views`, or zero.
  bool has_grid = true;
};
absl::StatusOr<MapYaml> ReadMapYaml(const Path& path);

std::string FormatMapYaml(const MapYaml& keys);

}  // namespace rumbo::formats
