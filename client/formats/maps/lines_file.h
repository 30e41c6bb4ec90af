#pragma once

#include <span>

#include "client/formats/files.h"
#include "core/mapping/wall_line.h"

namespace rumbo::formats {

// A CSV file with x1,y1,x2,y2.
absl::Status WriteLines(std::span<const mapping::WallLine> lines, const Path& path);

}  // namespace rumbo::formats
