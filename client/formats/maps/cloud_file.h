#pragma once

#include <span>

#include "client/formats/files.h"
#include "core/scan/point_cloud.h"

namespace rumbo::formats {

// An ASCII PLY file with a vertex for each cell, at a height of zero.
absl::Status WriteCloud(std::span<const CloudCell> cloud, const Path& path);

}  // namespace rumbo::formats
