// Zones, walls and stations, on a server's map or on files.

#include "client/cli/commissioning/log_survey.h"
#include "client/cli/fleet/maps.h"
#include "client/formats/maps/map_files.h"
#include "client/formats/report/site_picture.h"
#include "client/sdk/fleet_client.h"
#include "core/base/status_macros.h"
#include "core/map/map_edits.h"

namespace rumbo::cli {
namespace {

struct EditArguments {
  MapSource map;
  VersionOptions options;
  std::string out;
  std::string name;
  ZoneKind kind = ZoneKind::kChanging;
  std::vector<Point2> points;
  std::optional<PoseReset> pose;
  std::string teacher;
  LogSurvey::Arguments log;
  bool removes = false;
  bool json = false;
};

absl::Status MakeEdit(const EditArguments& arguments, const MapEdit& edit) {
  const MapSource& source = arguments.map;
  if (source.is_file() == arguments.out.empty())
    return absl::InvalidArgumentError(
        source.is_file() ? "give the folder to write as --out; it may be the map's own"
                         : "--out is for a map's YAML file; a server's map gets a new version");
  if (source.is_file()) {
    RUMBO_ASSIGN_OR_RETURN(Map map, source.Load());
    RUMBO_ASSIGN_OR_RETURN(map, Edited(std::move(map), {&edit, 1}));
    const formats::Path folder = arguments.out;
    const bool is_in_place =
        !CheckDistinct(folder / formats::Path(source.name).filename(), source.name).ok();
    return is_in_place ? formats::WriteMapAs(map, source.name) : formats::WriteMap(map, folder);
  }
  RUMBO_ASSIGN_OR_RETURN(
      const MapInfo info,
      FleetClient(source.server).EditMap({source.name, source.version, {edit}, arguments.options}));
  PrintMaps({info}, arguments.json);
  return absl::OkStatus();
}

absl::Status EditZone(const EditArguments& arguments) {
  if (arguments.removes == !arguments.points.empty())
    return absl::InvalidArgumentError("give --polygon or --remove");
  return arguments.removes
             ? MakeEdit(arguments, RemoveZone{arguments.name})
             : MakeEdit(arguments, Zone{arguments.name, arguments.kind, arguments.points});
}

absl::Status Erase(const EditArguments& arguments) {
  return MakeEdit(arguments, EraseWalls{arguments.points});
}
absl::Status Draw(const EditArguments& arguments) {
  return MakeEdit(arguments, DrawWalls{arguments.points});
}

void WarnIfBlind(const Station& station) {
  if (station.view.size() < 4)
    PrintWarning("the robot saw too little there for a pose relative to the station");
}

absl::Status EditStation(const EditArguments& arguments) {
  const MapSource& source = arguments.map;
  const std::array ways = {arguments.removes, arguments.pose.has_value(),
                           !arguments.teacher.empty(), !arguments.log.input.log.empty()};
  if (std::ranges::count(ways, true) != 1)
    return absl::InvalidArgumentError("give one of --teach, --log, --pose and --remove");
  if (arguments.removes) return MakeEdit(arguments, RemoveStation{arguments.name});
  if (arguments.pose)
    return MakeEdit(arguments, Station{arguments.name, arguments.pose->map_from_robot});
  if (arguments.teacher.empty()) {
    RUMBO_ASSIGN_OR_RETURN(const Map map, source.Load());
    RUMBO_ASSIGN_OR_RETURN(LogSurvey surveyed, LogSurvey::Of(arguments.log, map));
    if (!surveyed.last_stand)
      return formats::FileError(arguments.log.input.log, 0,
                                "the robot never stands for 3 s while it is TRACKING");
    surveyed.last_stand->name = arguments.name;
    WarnIfBlind(*surveyed.last_stand);
    return MakeEdit(arguments, *surveyed.last_stand);
  }
  if (source.is_file())
    return absl::InvalidArgumentError("--teach needs a server's map; a file takes --log");
  RUMBO_ASSIGN_OR_RETURN(
      const TaughtStation taught,
      FleetClient(source.server)
          .TeachStation({arguments.teacher, arguments.name, arguments.options, source.name}));
  WarnIfBlind(taught.station);
  PrintMaps({taught.map}, arguments.json);
  return absl::OkStatus();
}

absl::Status ShowMap(const EditArguments& arguments) {
  RUMBO_ASSIGN_OR_RETURN(const Map map, arguments.map.Load());
  RUMBO_RETURN_IF_ERROR(CheckDistinct(arguments.out, arguments.map.name));
  if (!arguments.out.empty())
    RUMBO_RETURN_IF_ERROR(formats::WriteFile(arguments.out, formats::DrawSite(map)));
  Json stations = Json::array();
  Table table = {{"STATION", "POSE", "SURFACES"}};
  for (const auto& [name, pose, view] : map.stations) {
    stations.push_back({{"name", name},
                        {"x_m", pose.x},
                        {"y_m", pose.y},
                        {"yaw_rad", pose.yaw},
                        {"surfaces", view.size()}});
    table.push_back({name, fmt::format("{:.4f},{:.4f},{:.5f}", pose.x, pose.y, pose.yaw),
                     std::to_string(view.size())});
  }
  if (arguments.json) {
    PrintJson(
        {{"zones", ZonesJson(map.zones)}, {"stations", stations}, {"weights", map.weights.size()}});
    return absl::OkStatus();
  }
  fmt::print("{} zones, {} stations, and {} cells of walls that may not last\n", map.zones.size(),
             map.stations.size(), map.weights.size());
  if (!map.zones.empty()) PrintZones(map.zones);
  if (!map.stations.empty()) PrintTable(table);
  return absl::OkStatus();
}

}  // namespace

void AddMapsEdit(const Command& maps) {
  const auto declare = [](const Command& command,
                          absl::Status (*run)(const EditArguments&)) -> EditArguments& {
    EditArguments& arguments = command.Runs(run);
    arguments.map.Declare(command);
    command.Flag("--json", arguments.json, "Print JSON");
    command.Option("--out", arguments.out,
                   run == ShowMap ? "Draw it, with its coordinates, to FILE.svg"
                                  : "For a YAML file, the folder to write");
    if (run != ShowMap) DeclareVersionOptions(command, arguments.options);
    if (run == EditZone || run == EditStation) {
      command.Option("NAME", arguments.name, "One of this name is replaced");
      command.Flag("--remove", arguments.removes, "Remove it");
    }
    return arguments;
  };
  declare(maps.Subcommand("show", "List a map's zones and stations"), ShowMap);
  const Command zone = maps.Subcommand("zone", "Add, change or remove a zone");
  EditArguments& zoned = declare(zone, EditZone);
  zone.Choice("--kind", zoned.kind, kZoneKindNames,
              "Its walls are never trusted; it is never redrawn; no robot is searched for in it");
  zone.Option("--polygon", zoned.points, "Its corners");
  const Command erase = maps.Subcommand("erase", "Make floor of all inside a polygon");
  erase.Option("--polygon", declare(erase, Erase).points, "Its corners");
  const Command draw = maps.Subcommand("draw", "Draw a wall");
  draw.Option("--points", declare(draw, Draw).points, "Each is joined to the next");
  const Command station = maps.Subcommand("station", "Teach, place or remove a station");
  EditArguments& placed = declare(station, EditStation);
  station.Option("--teach", placed.teacher, "The id of a robot that stands there now");
  station.Option("--pose", placed.pose, "Place it with no view");
  placed.log.Declare(station);
}

}  // namespace rumbo::cli
