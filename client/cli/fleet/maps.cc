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
                    {"uploaded_by", map.uploaded_by}});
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

namespace {

constexpr std::uint64_t kWholeMap = UINT64_MAX;

struct MapsArguments {
  Endpoint server;
  std::string map_id;
  std::string grid;
  std::string landmarks;
  std::string out;
  std::uint64_t version = 0;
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
  RUMBO_ASSIGN_OR_RETURN(const MapInfo info,
                         FleetClient(arguments.server).PutMap(arguments.map_id, map));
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

absl::Status Versions(const MapsArguments& arguments) {
  RUMBO_ASSIGN_OR_RETURN(const auto versions,
                         FleetClient(arguments.server).ListMapVersions(arguments.map_id));
  if (arguments.json) {
    PrintJson(versions);
  } else {
    for (const std::uint64_t version : versions) fmt::print("{}\n", version);
  }
  return absl::OkStatus();
}

absl::Status Revert(const MapsArguments& arguments) {
  if (arguments.version == 0)
    return absl::InvalidArgumentError("give the --map-version to go back to");
  RUMBO_ASSIGN_OR_RETURN(
      const MapInfo info,
      FleetClient(arguments.server).RevertMap(arguments.map_id, arguments.version));
  PrintMaps({info}, arguments.json);
  return absl::OkStatus();
}

absl::Status Changes(const MapsArguments& arguments) {
  RUMBO_ASSIGN_OR_RETURN(const MapChanges changes,
                         FleetClient(arguments.server).GetMapChanges(arguments.map_id));
  if (!changes.is_gathering)
    PrintWarning("this server gathers no changes; start it with --map-updates");
  Json places = Json::array();
  Table table = {{"CHANGE", "X_M", "Y_M", "RADIUS_M", "CELLS"}};
  for (const auto& [has_appeared, centre, radius_m, cells] : changes.places) {
    const char* change = has_appeared ? "appeared" : "gone";
    places.push_back({{"change", change},
                      {"x_m", centre.x},
                      {"y_m", centre.y},
                      {"radius_m", radius_m},
                      {"cells", cells}});
    table.push_back({change, fmt::format("{:.2f}", centre.x), fmt::format("{:.2f}", centre.y),
                     fmt::format("{:.2f}", radius_m), std::to_string(cells)});
  }
  if (arguments.json) {
    PrintJson(
        {{"map_id", changes.info.map_id}, {"version", changes.info.version}, {"places", places}});
    return absl::OkStatus();
  }
  fmt::print("places that differ from version {}: {}\n", changes.info.version,
             changes.places.size());
  if (!changes.places.empty()) PrintTable(table);
  return absl::OkStatus();
}

absl::Status Accept(const MapsArguments& arguments) {
  RUMBO_ASSIGN_OR_RETURN(
      const MapInfo info,
      FleetClient(arguments.server).AcceptMapChanges(arguments.map_id, arguments.version));
  PrintMaps({info}, arguments.json);
  return absl::OkStatus();
}

}  // namespace

void AddMaps(const Command& rumbo) {
  const Command maps = rumbo.Subcommand("maps", "Manage a server's maps, or align one");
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

  const Command get = maps.Subcommand("get", "Download a map");
  MapsArguments& download = declare(get, GetMap);
  get.Option("--out", download.out, "The folder to write it to", /*required=*/true);
  get.Option("--map-version", download.version, "0 is the latest");

  const Command remove =
      maps.Subcommand("delete", "Delete a map, or one version, that no session uses");
  std::uint64_t& removed = declare(remove, Delete).version;
  remove.Option("--map-version", removed, "Only this version");
  removed = kWholeMap;

  declare(maps.Subcommand("versions", "List a map's versions"), Versions);
  const Command revert = maps.Subcommand("revert", "Make an earlier version's content the latest");
  revert.Option("--map-version", declare(revert, Revert).version, "The version to go back to");

  declare(maps.Subcommand("changes", "List what robots have seen appear and go"), Changes);
  const Command accept = maps.Subcommand("accept", "Draw those changes into a new version");
  accept.Option("--map-version", declare(accept, Accept).version,
                "Only if this is still the latest");
  AddMapsDrafts(maps);
  AddMapsAlign(maps);
}

}  // namespace rumbo::cli
