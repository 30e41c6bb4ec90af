#pragma once

#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "client/formats/diagnostics.h"
#include "core/types/earth.h"

// The `georeference` of a map's YAML file, which may hold nothing else.
namespace rumbo::formats {

struct GeoreferenceYaml {
  std::optional<Georeference> georeference;
  bool stands_alone = false;
};
absl::StatusOr<GeoreferenceYaml> ReadGeoreference(const Path& path);

std::string FormatGeoreference(const Georeference& georeference);

}  // namespace rumbo::formats
