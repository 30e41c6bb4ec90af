// What the fleet has seen change, and what is made of that.

#include "client/cli/fleet/maps.h"
#include "client/cli/json.h"
#include "client/sdk/fleet_client.h"
#include "core/base/status_macros.h"

namespace rumbo::cli {
namespace {

struct ChangesArguments {
  Endpoint server;
  std::string map_id;
  std::uint64_t version = 0;
  std::vector<std::uint64_t> places;
  std::string zone;
  VersionOptions options;
  AutoAccept auto_accept = AutoAccept::kOff;
  bool json = false;
};

absl::Status ListChanges(const ChangesArguments& arguments) {
  const FleetClient fleet(arguments.server);
  RUMBO_ASSIGN_OR_RETURN(const MapChanges changes, fleet.GetMapChanges(arguments.map_id));
  if (!changes.is_gathering)
    PrintWarning("this server gathers no changes; start it with --map-updates");
  Json places = Json::array();
  Table table = {{"CHANGE", "X_M", "Y_M", "RADIUS_M", "CELLS", "PLACE", "SAFE"}};
  for (const auto& [has_appeared, centre, radius_m, cells, id, is_safe] : changes.places) {
    const char* change = has_appeared ? "appeared" : "gone";
    places.push_back({{"change", change},
                      {"x_m", centre.x},
                      {"y_m", centre.y},
                      {"radius_m", radius_m},
                      {"cells", cells},
                      {"id", id},
                      {"safe", is_safe}});
    table.push_back({change, fmt::format("{:.2f}", centre.x), fmt::format("{:.2f}", centre.y),
                     fmt::format("{:.2f}", radius_m), std::to_string(cells), std::to_string(id),
                     is_safe ? "yes" : "no"});
  }
  const auto policy = fleet.GetMapPolicy(arguments.map_id).value_or(MapPolicy{});
  const char* automatic =
      kAutoAcceptNames.at(static_cast<std::size_t>(policy.auto_accept.value_or(AutoAccept::kOff)));
  if (arguments.json) {
    PrintJson({{"map_id", changes.info.map_id},
               {"version", changes.info.version},
               {"places", places},
               {"proposed_zones", ZonesJson(changes.proposed_zones)},
               {"auto_accept", automatic}});
    return absl::OkStatus();
  }
  fmt::print("places that differ from version {}: {}\n", changes.info.version,
             changes.places.size());
  if (!changes.places.empty()) PrintTable(table);
  if (!changes.proposed_zones.empty()) {
    fmt::print("\nplaces that keep changing, for `rumbo maps accept --zone`:\n");
    PrintZones(changes.proposed_zones);
  }
  if (policy.auto_accept > AutoAccept::kOff) fmt::print("accepted automatically: {}\n", automatic);
  return absl::OkStatus();
}

absl::StatusOr<MapInfo> AcceptZone(const FleetClient& fleet, const ChangesArguments& arguments) {
  RUMBO_ASSIGN_OR_RETURN(const MapChanges changes, fleet.GetMapChanges(arguments.map_id));
  const auto zone = std::ranges::find(changes.proposed_zones, arguments.zone, &Zone::name);
  if (zone == changes.proposed_zones.end() || !arguments.places.empty())
    return absl::NotFoundError(
        "--zone must name one that `rumbo maps changes` proposes, and goes without --place");
  return fleet.EditMap({arguments.map_id, changes.info.version, {*zone}, arguments.options});
}

absl::Status Accept(const ChangesArguments& arguments) {
  const FleetClient fleet(arguments.server);
  RUMBO_ASSIGN_OR_RETURN(const MapInfo info,
                         arguments.zone.empty()
                             ? fleet.AcceptPlaces(arguments.map_id, arguments.places,
                                                  arguments.options, arguments.version)
                             : AcceptZone(fleet, arguments));
  PrintMaps({info}, arguments.json);
  return absl::OkStatus();
}

absl::Status Dismiss(const ChangesArguments& arguments) {
  if (arguments.places.empty()) return absl::InvalidArgumentError("give the --place to dismiss");
  return FleetClient(arguments.server).DismissPlaces(arguments.map_id, arguments.places);
}

absl::Status SetAutoAccept(const ChangesArguments& arguments) {
  const FleetClient fleet(arguments.server);
  RUMBO_RETURN_IF_ERROR(fleet.SetMapPolicy(arguments.map_id, {arguments.auto_accept}).status());
  if (const auto changes = fleet.GetMapChanges(arguments.map_id);
      changes.ok() && !changes->is_gathering)
    PrintWarning("this server gathers no changes; start it with --map-updates");
  return absl::OkStatus();
}

}  // namespace

void AddMapsChanges(const Command& maps) {
  const auto declare = [](const Command& command,
                          absl::Status (*run)(const ChangesArguments&)) -> ChangesArguments& {
    ChangesArguments& arguments = command.Runs(run);
    command.ServerOptions(arguments.server);
    command.Option("MAP", arguments.map_id, "The map's id");
    if (run == ListChanges || run == Accept) command.Flag("--json", arguments.json, "Print JSON");
    if (run == Accept || run == Dismiss)
      command.Option("--place", arguments.places, "From that list; give it once for each");
    return arguments;
  };
  declare(maps.Subcommand("changes", "List what robots have seen appear and go"), ListChanges);
  const Command accept =
      maps.Subcommand("accept", "Draw those changes, or some, into a new version");
  ChangesArguments& accepted = declare(accept, Accept);
  accept.Option("--map-version", accepted.version, "Only if this is still the latest");
  accept.Option("--zone", accepted.zone, "Add this proposed zone instead");
  DeclareVersionOptions(accept, accepted.options);
  declare(maps.Subcommand("dismiss", "Take changes off that list"), Dismiss);
  const Command automatic =
      maps.Subcommand("auto-accept", "Choose what is accepted with nobody's leave");
  automatic.Choice("WHAT", declare(automatic, SetAutoAccept).auto_accept, kAutoAcceptNames,
                   "Nothing, how long each wall lasts, or that and the safe changes");
}

}  // namespace rumbo::cli
