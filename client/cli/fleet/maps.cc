#include "client/cli/fleet/maps.h"

#include "client/cli/command.h"
#include "client/cli/json.h"
#include "client/cli/terminal.h"
#include "client/formats/maps/map_files.h"
#include "client/sdk/fleet_client.h"
#include "core/base/status_macros.h"

namespace rumbo::cli {

void PrintMaps(const std::vector<MapInfo>& maps, bool as_json) {
  Json json = Json::array();
  Table table = {{"MAP", "VERSION", "WIDTH", "HEIGHT", "RESOLUTION_M", "LANDMARKS", "UPLOADED_BY"}};
  for (const MapInfo& map : maps) {
    const GridGeometry grid = map.grid.value_or(GridGeometry{});
    json.push_back({{"map_id", map.map_id},
                    {"version", map.version},
                    {"width", grid.width},
                    {"height", grid.height},
                    {"resolution_m", grid.resolution_m},
                    {"landmarks", map.landmark_count},
                    {"uploaded_by", map.uploaded_by},
                    {"held_back", map.held_back}});
    table.push_back({map.map_id, std::to_string(map.version), std::to_string(grid.width),
                     std::to_string(grid.height), fmt::format("{}", grid.resolution_m),
                     std::to_string(map.landmark_count), map.uploaded_by});
  }
  if (as_json) {
    PrintJson(json);
  } else {
    PrintTable(table);
  }
}

void PrintZones(const std::vector<Zone>& zones) {
  Table table = {{"ZONE", "KIND", "POLYGON"}};
  for (const auto& [name, kind, polygon] : zones) {
    table.push_back({name, kZoneKindNames.at(static_cast<std::size_t>(kind)), ""});
    for (const auto& [x, y] : polygon) table.back().back() += fmt::format("{:.2f},{:.2f} ", x, y);
  }
  PrintTable(table, 3);
}

Json ZonesJson(const std::vector<Zone>& zones) {
  Json json = Json::array();
  for (const auto& [name, kind, polygon] : zones) {
    json.push_back({{"name", name}, {"kind", kZoneKindNames.at(static_cast<std::size_t>(kind))}});
    for (const auto& [x, y] : polygon) json.back()["polygon"].push_back({x, y});
  }
  return json;
}

void DeclareVersionOptions(const Command& command, VersionOptions& options) {
  command.Option("--note", options.note, "For the map's history");
  command.Flag("--hold-back", options.hold_back,
               "Robots stay on the latest until this version is published");
}

void MapSource::Declare(const Command& command) {
  command.Option("MAP", name, "A map's id on the server, or its YAML file");
  command.ServerOptions(server);
  command.Option("--map-version", version, "0 is the latest");
}

bool MapSource::is_file() const { return formats::IsYaml(name); }

absl::StatusOr<Map> MapSource::Load() const {
  if (!is_file()) return FleetClient(server).GetMap(name, version);
  RUMBO_ASSIGN_OR_RETURN(Map map, formats::ReadWholeMap(name, "", PrintWarning));
  if (const absl::Status invalid = Validate(map); !invalid.ok())
    return formats::FileError(name, 0, std::string(invalid.message()));
  return map;
}

namespace {

constexpr std::uint64_t kWholeMap = UINT64_MAX;

struct MapsArguments {
  Endpoint server;
  std::string map_id;
  std::string grid;
  std::string landmarks;
  std::string out;
  std::uint64_t version = 0;
  std::uint64_t if_version = kWholeMap;
  VersionOptions options;
  bool json = false;
};

absl::Status ListMaps(const MapsArguments& arguments) {
  RUMBO_ASSIGN_OR_RETURN(const auto maps, FleetClient(arguments.server).ListMaps());
  PrintMaps(maps, arguments.json);
  return absl::OkStatus();
}

absl::Status Put(const MapsArguments& arguments) {
  RUMBO_ASSIGN_OR_RETURN(const Map map,
                         formats::ReadWholeMap(arguments.grid, arguments.landmarks, PrintWarning));
  if (map == Map{}) return absl::InvalidArgumentError("give --map, --landmarks or both");
  const FleetClient fleet(arguments.server);
  const auto if_version =
      arguments.if_version == kWholeMap ? std::nullopt : std::optional(arguments.if_version);
  RUMBO_ASSIGN_OR_RETURN(const MapInfo info,
                         fleet.PutMapVersion(arguments.map_id, map, arguments.options, if_version));
  if (const auto compared = fleet.CompareMaps(info.map_id, info.version); compared.ok()) {
    for (const std::string& note : compared->difference.notes) {
      if (note.ends_with("is gone"))
        PrintWarning(fmt::format("{}; version {} has it", note, compared->old_version));
    }
  }
  PrintMaps({info}, arguments.json);
  return absl::OkStatus();
}

absl::Status GetMap(const MapsArguments& arguments) {
  RUMBO_ASSIGN_OR_RETURN(const Map map,
                         FleetClient(arguments.server).GetMap(arguments.map_id, arguments.version));
  return formats::WriteMap(map, arguments.out);
}

absl::Status Delete(const MapsArguments& arguments) {
  const FleetClient fleet(arguments.server);
  return arguments.version == kWholeMap
             ? fleet.DeleteMap(arguments.map_id)
             : fleet.DeleteMapVersion(arguments.map_id, arguments.version);
}

}  // namespace

void AddMaps(const Command& rumbo) {
  const Command maps =
      rumbo.Subcommand("maps", "Manage, edit and check maps, on a server or as files");
  const auto declare = [](const Command& command,
                          absl::Status (*run)(const MapsArguments&)) -> MapsArguments& {
    MapsArguments& arguments = command.Runs(run);
    command.ServerOptions(arguments.server);
    if (run != ListMaps) command.Option("MAP", arguments.map_id, "The map's id");
    if (run != GetMap && run != Delete) command.Flag("--json", arguments.json, "Print JSON");
    return arguments;
  };
  declare(maps.Subcommand("list", "List the latest version of each map"), ListMaps);

  const Command put = maps.Subcommand("put", "Upload a new version of a map");
  MapsArguments& upload = declare(put, Put);
  put.Option("--map", upload.grid, "A map_server map's YAML file");
  put.Option("--landmarks", upload.landmarks, "A landmark map's CSV file");
  upload.if_version = 0;
  put.Option("--if-version", upload.if_version,
             "Only if this is still the latest; 0 for a new map");
  upload.if_version = kWholeMap;
  DeclareVersionOptions(put, upload.options);

  const Command get = maps.Subcommand("get", "Download a map");
  MapsArguments& download = declare(get, GetMap);
  get.Option("--out", download.out, "The folder to write it to", /*required=*/true);
  get.Option("--map-version", download.version, "0 is the latest");

  const Command remove =
      maps.Subcommand("delete", "Delete a map, or one version, that no session uses");
  std::uint64_t& removed = declare(remove, Delete).version;
  remove.Option("--map-version", removed, "Only this version");
  removed = kWholeMap;

  AddMapsVersions(maps);
  AddMapsChanges(maps);
  AddMapsDrafts(maps);
  AddMapsEdit(maps);
  AddMapsAlign(maps);
  AddMapsQuality(maps);
}

}  // namespace rumbo::cli
