#include "client/formats/maps/map_files.h"

#include <fmt/core.h>

#include <algorithm>
#include <unordered_set>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "client/formats/files.h"
#include "client/formats/maps/grid_files.h"
#include "client/formats/maps/map_yaml.h"
#include "client/formats/maps/site_files.h"
#include "client/formats/maps/walls_file.h"
#include "client/formats/text/csv_reader.h"
#include "core/base/status_macros.h"

namespace rumbo::formats {
namespace {

// The file that a map's YAML file names, if it is there.
std::optional<Path> PartOf(const Path& yaml, const std::string& name, const Warn& warn) {
  if (name.empty()) return std::nullopt;
  Path part = yaml.parent_path() / name;
  if (std::error_code missing; exists(part, missing)) return part;
  warn(Located(yaml, 0, fmt::format("{} is not beside it; going on without", Quoted(name))));
  return std::nullopt;
}

bool IsMapOutput(std::string_view name) {
  constexpr std::array kNames = {"map.yaml",  "map.pgm",    "walls.csv",   "landmarks.csv",
                                 "lines.csv", "cloud.ply",  "report.html", "trajectory.csv",
                                 "views.csv", "weights.csv"};
  int number = 0;
  return std::ranges::count(kNames, name) > 0 ||
         (name.starts_with("trajectory-") && name.ends_with(".csv") &&
          absl::SimpleAtoi(std::string(name.substr(11, name.size() - 15)), &number));
}

// Only in a folder that holds a map, as others may have files of these names for other reasons.
absl::Status RemoveEarlierMap(const Path& folder) {
  std::error_code error;
  if (!exists(folder / "map.yaml", error) && !exists(folder / "landmarks.csv", error))
    return absl::OkStatus();
  std::vector<Path> stale;
  for (const auto& entry : std::filesystem::directory_iterator(folder, error)) {
    if (IsMapOutput(entry.path().filename().string())) stale.push_back(entry.path());
  }
  for (const Path& path : stale) {
    if (!remove(path, error) && error)
      return FileError(path, 0, "cannot remove: " + error.message());
  }
  return absl::OkStatus();
}

}  // namespace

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

std::string FormatLandmarks(const std::vector<Landmark>& landmarks) {
  const bool has_reflectors = std::ranges::any_of(landmarks, &Landmark::is_reflector);
  std::string table = has_reflectors ? "id,x,y,radius,reflector\n" : "id,x,y,radius\n";
  for (const auto& [id, position, radius_m, is_reflector] : landmarks) {
    table += fmt::format("{},{},{},{}", id, position.x, position.y, radius_m);
    table += has_reflectors ? fmt::format(",{:d}\n", is_reflector) : "\n";
  }
  return table;
}

bool IsYaml(const Path& path) {
  return absl::EndsWithIgnoreCase(path.string(), ".yaml") ||
         absl::EndsWithIgnoreCase(path.string(), ".yml");
}

absl::StatusOr<Map> ReadMap(const Path& grid_yaml, const Path& landmarks_csv, const Warn& warn) {
  Map map;
  if (!grid_yaml.empty()) {
    RUMBO_ASSIGN_OR_RETURN(const MapYaml keys, ReadMapYaml(grid_yaml));
    map.georeference = keys.georeference;
    if (keys.has_grid) {
      RUMBO_ASSIGN_OR_RETURN(map.grid, ReadGrid(grid_yaml, warn));
    }
    if (const auto walls = PartOf(grid_yaml, keys.walls, warn)) {
      RUMBO_ASSIGN_OR_RETURN(map.faces, ReadWalls(*walls, *map.grid, warn));
    }
    map.zones = keys.zones;
    map.stations = keys.stations;
    if (const auto views = PartOf(grid_yaml, keys.views, warn))
      RUMBO_RETURN_IF_ERROR(ReadViews(*views, keys.view_ids, map.stations, warn));
    if (const auto weights = PartOf(grid_yaml, keys.weights, warn)) {
      RUMBO_ASSIGN_OR_RETURN(map.weights, ReadWeights(*weights, *map.grid));
    }
    if (const absl::Status invalid = ValidateSite(map); !invalid.ok())
      return FileError(grid_yaml, 0, std::string(invalid.message()));
    if (const auto own = PartOf(grid_yaml, landmarks_csv.empty() ? keys.landmarks : "", warn)) {
      RUMBO_ASSIGN_OR_RETURN(map.landmarks, ReadLandmarks(*own, warn, /*may_be_empty=*/true));
    }
  }
  if (!landmarks_csv.empty()) {
    RUMBO_ASSIGN_OR_RETURN(map.landmarks, ReadLandmarks(landmarks_csv, warn));
  }
  return map;
}

absl::StatusOr<Map> ReadWholeMap(const Path& grid_yaml, const Path& landmarks_csv,
                                 const Warn& warn) {
  RUMBO_ASSIGN_OR_RETURN(Map map, ReadMap(grid_yaml, landmarks_csv, warn));
  const Path beside = grid_yaml.parent_path() / "landmarks.csv";
  if (std::error_code missing;
      map.landmarks.empty() && grid_yaml.filename() == "map.yaml" && exists(beside, missing)) {
    RUMBO_ASSIGN_OR_RETURN(map.landmarks, ReadLandmarks(beside, warn, /*may_be_empty=*/true));
  }
  return map;
}

absl::Status WriteMap(const Map& map, const Path& folder) {
  RUMBO_RETURN_IF_ERROR(MakeFolder(folder));
  RUMBO_RETURN_IF_ERROR(RemoveEarlierMap(folder));
  return WriteMapAs(map, folder / "map.yaml");
}

std::vector<NamedFile> FilesOf(const Map& map, const Path& yaml_name) {
  const std::string prefix = yaml_name.stem() == "map" ? "" : yaml_name.stem().string() + "-";
  std::vector<NamedFile> files;
  const auto add = [&](const char* name, std::string bytes) {
    return files.emplace_back(NamedFile{prefix + name, std::move(bytes)}).name;
  };
  MapYaml keys = {.georeference = map.georeference, .zones = map.zones, .stations = map.stations};
  for (const Station& station : map.stations)
    keys.view_ids.push_back(station.view.empty() ? 0 : keys.view_ids.size() + 1);
  if (!map.landmarks.empty()) keys.landmarks = add("landmarks.csv", FormatLandmarks(map.landmarks));
  if (!map.faces.empty()) keys.walls = add("walls.csv", FormatWalls(map.faces));
  if (std::ranges::any_of(keys.view_ids, std::identity()))
    keys.views = add("views.csv", FormatViews(map.stations));
  if (!map.weights.empty()) keys.weights = add("weights.csv", FormatWeights(map));
  std::string yaml;
  if (map.grid) {
    files.push_back({Path(yaml_name).replace_extension(".pgm"), FormatGridImage(*map.grid)});
    yaml = FormatGridYaml(*map.grid, files.back().name);
  }
  if (map != Map{}) files.push_back({yaml_name, yaml + FormatMapYaml(keys)});
  return files;
}

absl::Status WriteMapAs(const Map& map, const Path& yaml) {
  if (yaml.extension() == ".pgm")
    return FileError(yaml, 0, "name the map's .yaml file, not its image");
  for (const auto& [name, bytes] : FilesOf(map, yaml.filename()))
    RUMBO_RETURN_IF_ERROR(WriteFile(yaml.parent_path() / name, bytes));
  return absl::OkStatus();
}

}  // namespace rumbo::formats
