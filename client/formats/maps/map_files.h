#pragma once

#include "absl/status/statusor.h"
#include "client/formats/diagnostics.h"
#include "core/map.h"

namespace rumbo::formats {

// Writes map.yaml and map.pgm into a folder, which is made if need be.
absl::Status WriteMap(const Map& map, const Path& folder);

}  // namespace rumbo::formats
