#include "client/formats/maps/map_files.h"

#include <fmt/core.h>

#include <algorithm>
#include <unordered_set>

#include "client/formats/files.h"
#include "client/formats/maps/georeference_yaml.h"
#include "client/formats/maps/grid_files.h"
#include "client/formats/text/csv_reader.h"
#include "core/base/status_macros.h"

namespace rumbo::formats {

absl::StatusOr<std::vector<Landmark>> ReadLandmarks(const Path& path, const Warn& warn,
                                                    bool may_be_empty) {
  RUMBO_ASSIGN_OR_RETURN(CsvReader row, CsvReader::Open(path, {"id", "x", "y"}));
  row.WarnOfMisnamed({"radius", "reflector"}, warn);
  std::vector<Landmark> landmarks;
  std::unordered_set<std::uint64_t> ids;
  while (row.Next()) {
    const std::optional<std::uint64_t> id = row.Id("id");
    if (!id) row.Fail("id is missing");
    const double is_reflector = row.Optional("reflector").value_or(0);
    if (is_reflector != 0 && is_reflector != 1) row.Fail("reflector must be 0 or 1");
    landmarks.push_back({id.value_or(0),
                         {row.Finite("x"), row.Finite("y")},
                         row.Optional("radius").value_or(0),
                         is_reflector == 1});
    if (const absl::Status invalid = Validate(landmarks.back()); !invalid.ok())
      row.Fail(std::string(invalid.message()));
    if (!ids.insert(landmarks.back().id).second)
      row.Fail(fmt::format("the id {} stands twice", landmarks.back().id));
    if (landmarks.size() > kMaxLandmarks)
      row.Fail(fmt::format("more than the limit of {} landmarks", kMaxLandmarks));
  }
  RUMBO_RETURN_IF_ERROR(row.status());
  if (landmarks.empty() && !may_be_empty) return FileError(path, 0, "holds no landmarks");
  return landmarks;
}

absl::Status WriteLandmarks(const std::vector<Landmark>& landmarks, const Path& path) {
  const bool has_reflectors = std::ranges::any_of(landmarks, &Landmark::is_reflector);
  std::string table = has_reflectors ? "id,x,y,radius,reflector\n" : "id,x,y,radius\n";
  for (const auto& [id, position, radius_m, is_reflector] : landmarks) {
    table += fmt::format("{},{},{},{}", id, position.x, position.y, radius_m);
    table += has_reflectors ? fmt::format(",{:d}\n", is_reflector) : "\n";
  }
  return WriteFile(path, table);
}

absl::StatusOr<Map> ReadMap(const Path& grid_yaml, const Path& landmarks_csv, const Warn& warn) {
  Map map;
  if (!grid_yaml.empty()) {
    RUMBO_ASSIGN_OR_RETURN(const GeoreferenceYaml place, ReadGeoreference(grid_yaml));
    map.georeference = place.georeference;
    if (!place.stands_alone) {
      RUMBO_ASSIGN_OR_RETURN(map.grid, ReadGrid(grid_yaml, warn));
    }
  }
  if (!landmarks_csv.empty()) {
    RUMBO_ASSIGN_OR_RETURN(map.landmarks, ReadLandmarks(landmarks_csv, warn));
  }
  return map;
}

absl::Status WriteMap(const Map& map, const Path& folder) {
  RUMBO_RETURN_IF_ERROR(MakeFolder(folder));
  const std::string place = map.georeference ? FormatGeoreference(*map.georeference) : "";
  if (map.grid) {
    RUMBO_RETURN_IF_ERROR(WriteGrid(*map.grid, folder / "map.yaml", place));
  } else if (map.georeference) {
    RUMBO_RETURN_IF_ERROR(WriteFile(folder / "map.yaml", place));
  }
  if (map.landmarks.empty()) return absl::OkStatus();
  return WriteLandmarks(map.landmarks, folder / "landmarks.csv");
}

}  // namespace rumbo::formats
