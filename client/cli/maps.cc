#include "client/cli/command.h"
#include "client/cli/json.h"
#include "client/cli/terminal.h"
#include "client/formats/maps/map_files.h"
#include "client/sdk/fleet_client.h"
#include "core/base/status_macros.h"

namespace rumbo::cli {
namespace {

struct Arguments {
  Endpoint server;
  std::string map_id;
  std::string grid;
  std::string landmarks;
  std::string out;
  std::uint64_t version = 0;
  bool json = false;
};

void Print(const std::vector<MapInfo>& maps, bool as_json) {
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

absl::Status List(const Arguments& arguments) {
  RUMBO_ASSIGN_OR_RETURN(const auto maps, FleetClient(arguments.server).ListMaps());
  Print(maps, arguments.json);
  return absl::OkStatus();
}

absl::Status Put(const Arguments& arguments) {
  RUMBO_ASSIGN_OR_RETURN(const Map map,
                         formats::ReadMap(arguments.grid, arguments.landmarks, PrintWarning));
  if (map == Map{}) return absl::InvalidArgumentError("give --map, --landmarks or both");
  RUMBO_ASSIGN_OR_RETURN(const MapInfo info,
                         FleetClient(arguments.server).PutMap(arguments.map_id, map));
  Print({info}, arguments.json);
  return absl::OkStatus();
}

absl::Status Get(const Arguments& arguments) {
  RUMBO_ASSIGN_OR_RETURN(const Map map,
                         FleetClient(arguments.server).GetMap(arguments.map_id, arguments.version));
  return formats::WriteMap(map, arguments.out);
}

absl::Status Delete(const Arguments& arguments) {
  return FleetClient(arguments.server).DeleteMap(arguments.map_id);
}

}  // namespace

void AddMaps(const Command& rumbo) {
  const Command maps = rumbo.Subcommand("maps", "Manage a server's maps");
  const auto declare = [](const Command& command,
                          absl::Status (*run)(const Arguments&)) -> Arguments& {
    Arguments& arguments = command.Runs(run);
    command.ServerOptions(arguments.server);
    if (run != List) command.Option("MAP", arguments.map_id, "The map's id");
    if (run == List || run == Put) command.Flag("--json", arguments.json, "Print JSON");
    return arguments;
  };
  declare(maps.Subcommand("list", "List the latest version of each map"), List);

  const Command put = maps.Subcommand("put", "Upload a new version of a map");
  Arguments& upload = declare(put, Put);
  put.Option("--map", upload.grid, "A map_server map's YAML file");
  put.Option("--landmarks", upload.landmarks, "A landmark map's CSV file");

  const Command get = maps.Subcommand("get", "Download a map");
  Arguments& download = declare(get, Get);
  get.Option("--out", download.out, "The folder to write it to", /*required=*/true);
  get.Option("--map-version", download.version, "0 is the latest");

  declare(maps.Subcommand("delete", "Delete a map that no session uses"), Delete);
}

}  // namespace rumbo::cli
