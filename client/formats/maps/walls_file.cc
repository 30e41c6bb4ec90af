#include "client/formats/maps/walls_file.h"

#include <fmt/core.h>

#include "client/formats/text/csv_reader.h"
#include "core/base/status_macros.h"

namespace rumbo::formats {

absl::StatusOr<std::vector<WallFace>> ReadWalls(const Path& path, const OccupancyGrid& grid,
                                                const Warn& warn) {
  RUMBO_ASSIGN_OR_RETURN(CsvReader row,
                         CsvReader::Open(path, {"x1", "y1", "x2", "y2", "checksum"}));
  std::vector<WallFace> faces;
  while (row.Next()) {
    const std::optional<std::uint64_t> checksum = row.Id("checksum");
    if (!checksum || *checksum > UINT32_MAX) row.Fail("checksum must be a whole number of 32 bits");
    faces.push_back({{row.Finite("x1"), row.Finite("y1")},
                     {row.Finite("x2"), row.Finite("y2")},
                     static_cast<std::uint32_t>(checksum.value_or(0))});
    if (faces.size() > kMaxWallFaces)
      row.Fail(fmt::format("more than the limit of {} faces", kMaxWallFaces));
  }
  RUMBO_RETURN_IF_ERROR(row.status());
  std::vector<WallFace> current = CurrentFaces(faces, grid);
  if (current.size() < faces.size()) {
    warn(Located(path, 0,
                 fmt::format("the image has changed around {} of these {} faces, so its cells "
                             "stand in for them",
                             faces.size() - current.size(), faces.size())));
  }
  return current;
}

std::string FormatWalls(std::span<const WallFace> faces) {
  std::string text = "x1,y1,x2,y2,checksum\n";
  for (const auto& [from, to, checksum] : faces)
    text += fmt::format("{},{},{},{},{}\n", from.x, from.y, to.x, to.y, checksum);
  return text;
}

}  // namespace rumbo::formats
