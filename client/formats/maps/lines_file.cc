#include "client/formats/maps/lines_file.h"

#include <fmt/core.h>

namespace rumbo::formats {

absl::Status WriteLines(std::span<const mapping::WallLine> lines, const Path& path) {
  std::string text = "x1,y1,x2,y2\n";
  for (const auto& [from, to] : lines)
    text += fmt::format("{:.3f},{:.3f},{:.3f},{:.3f}\n", from.x, from.y, to.x, to.y);
  return WriteFile(path, text);
}

}  // namespace rumbo::formats
