// A map's history, and how a version comes into use.

#include "client/cli/commissioning/log_survey.h"
#include "client/cli/fleet/maps.h"
#include "client/formats/files.h"
#include "client/formats/report/site_picture.h"
#include "client/sdk/fleet_client.h"
#include "core/base/status_macros.h"

namespace rumbo::cli {
namespace {

struct VersionsArguments {
  MapSource map;
  std::string old;
  std::uint64_t old_version = 0;
  std::string note;
  std::string out;
  std::vector<std::string> robot_ids;
  LogSurvey::Arguments log;
  bool ends = false;
  bool json = false;

  FleetClient fleet() const { return FleetClient(map.server); }
  bool has_files() const { return map.is_file() || !old.empty() || !log.input.log.empty(); }
  absl::StatusOr<Map> LoadOld() const {
    if (old.empty() && map.is_file())
      return absl::InvalidArgumentError("give the map to compare with as --old");
    return MapSource{old.empty() ? map.name : old, map.server, old_version}.Load();
  }
};

absl::Status ListVersions(const VersionsArguments& arguments) {
  RUMBO_ASSIGN_OR_RETURN(const auto versions,
                         arguments.fleet().ListMapVersions(arguments.map.name));
  if (arguments.json) {
    PrintJson(versions);
  } else {
    for (const std::uint64_t version : versions) fmt::print("{}\n", version);
  }
  return absl::OkStatus();
}

absl::Status History(const VersionsArguments& arguments) {
  RUMBO_ASSIGN_OR_RETURN(const auto infos, arguments.fleet().GetMapHistory(arguments.map.name));
  const Trial trial = arguments.fleet()
                          .GetMapPolicy(arguments.map.name)
                          .value_or(MapPolicy{})
                          .trial.value_or(Trial{});
  const auto latest = std::ranges::find(infos.rbegin(), infos.rend(), false, &MapInfo::held_back);
  Json json = Json::array();
  Table table = {{"VERSION", "STATE", "TIME", "AUTHOR", "NOTE"}};
  for (const MapInfo& info : infos) {
    const bool is_latest = latest != infos.rend() && latest->version == info.version;
    const char* state = is_latest                       ? "latest"
                        : info.version == trial.version ? "on trial"
                        : info.held_back                ? "held back"
                                                        : "";
    json.push_back({{"version", info.version},
                    {"state", state},
                    {"unix_s", info.unix_s},
                    {"author", info.author},
                    {"note", info.note},
                    {"parent_version", info.parent_version}});
    if (info.version == trial.version) json.back()["robot_ids"] = trial.robot_ids;
    table.push_back({std::to_string(info.version), state,
                     info.unix_s == 0 ? "-" : UtcText(info.unix_s), info.author, info.note});
  }
  arguments.json ? PrintJson(json) : PrintTable(table, 5);
  return absl::OkStatus();
}

absl::Status Revert(const VersionsArguments& arguments) {
  if (arguments.map.version == 0)
    return absl::InvalidArgumentError("give the --map-version to make the latest");
  RUMBO_ASSIGN_OR_RETURN(
      const MapInfo info,
      arguments.fleet().PublishMap(arguments.map.name, arguments.map.version, arguments.note));
  PrintMaps({info}, arguments.json);
  return absl::OkStatus();
}

absl::Status Try(const VersionsArguments& arguments) {
  if (arguments.ends != (arguments.map.version == 0) ||
      arguments.ends != arguments.robot_ids.empty())
    return absl::InvalidArgumentError("give --map-version and --id, or else --end");
  return arguments.fleet()
      .SetMapPolicy(arguments.map.name,
                    {.trial = Trial{arguments.map.version, arguments.robot_ids}})
      .status();
}

absl::Status Diff(const VersionsArguments& arguments) {
  RUMBO_ASSIGN_OR_RETURN(const Map map, arguments.map.Load());
  MapComparison compared;
  if (arguments.has_files()) {
    RUMBO_ASSIGN_OR_RETURN(Map old, arguments.LoadOld());
    compared.difference = DifferenceOf(PreparedMap(std::move(old)), PreparedMap(map));
  } else {
    RUMBO_ASSIGN_OR_RETURN(compared,
                           arguments.fleet().CompareMaps(arguments.map.name, arguments.map.version,
                                                         arguments.old_version));
  }
  const auto& [appeared, gone, notes] = compared.difference;
  for (const std::string& input : {arguments.map.name, arguments.old})
    RUMBO_RETURN_IF_ERROR(CheckDistinct(arguments.out, input));
  if (!arguments.out.empty())
    RUMBO_RETURN_IF_ERROR(
        formats::WriteFile(arguments.out, formats::DrawSite(map, {&compared.difference})));
  if (arguments.json) {
    PrintJson({{"version", compared.version},
               {"old_version", compared.old_version},
               {"appeared", appeared.size()},
               {"gone", gone.size()},
               {"notes", notes}});
    return absl::OkStatus();
  }
  if (compared.version != 0)
    fmt::print("version {} against {}\n", compared.version, compared.old_version);
  fmt::print("{} cells of walls have appeared, and {} have gone\n", appeared.size(), gone.size());
  for (const std::string& note : notes) fmt::print("{}\n", Printable(note));
  return absl::OkStatus();
}

absl::StatusOr<Rehearsal> RehearsalOf(const VersionsArguments& arguments) {
  if (!arguments.has_files())
    return arguments.fleet().RehearseMap(arguments.map.name, arguments.map.version);
  RUMBO_ASSIGN_OR_RETURN(Map old, arguments.LoadOld());
  RUMBO_ASSIGN_OR_RETURN(Map now, arguments.map.Load());
  RUMBO_ASSIGN_OR_RETURN(const LogSurvey surveyed, LogSurvey::Of(arguments.log, old));
  return Rehearse(PreparedMap(std::move(old)), PreparedMap(std::move(now)), surveyed.survey.scans);
}

absl::Status PrintRehearsal(const VersionsArguments& arguments) {
  RUMBO_ASSIGN_OR_RETURN(const Rehearsal rehearsal, RehearsalOf(arguments));
  if (rehearsal.scans == 0)
    PrintWarning("there are no scans to rehearse on; let a robot drive first, or give --log");
  Json json = {{"scans", rehearsal.scans},         {"fit_before", rehearsal.fit_before},
               {"fit_after", rehearsal.fit_after}, {"largest_shift_m", rehearsal.largest_shift_m},
               {"worse", Json::array()},           {"stations", Json::array()}};
  Table table = {{"STATION", "AHEAD_MM", "LEFT_MM", "TURN_DEG"}};
  for (const auto& [name, is_measured, shift] : rehearsal.stations) {
    json["stations"].push_back({{"name", name},
                                {"measured", is_measured},
                                {"x_m", shift.x},
                                {"y_m", shift.y},
                                {"yaw_rad", shift.yaw}});
    const auto cell = [known = is_measured](double value) {
      return known ? fmt::format("{:+.2f}", value) : "-";
    };
    table.push_back({name, cell(1e3 * shift.x), cell(1e3 * shift.y), cell(shift.yaw * 180 / kPi)});
  }
  for (const auto& [x, y] : rehearsal.worse) json["worse"].push_back({x, y});
  if (arguments.json) {
    PrintJson(json);
    return absl::OkStatus();
  }
  fmt::print("{} scans fit by {:.1f}%, against {:.1f}% before; no pose moves by over {:.0f} mm\n",
             rehearsal.scans, 100 * rehearsal.fit_after, 100 * rehearsal.fit_before,
             std::ceil(1e3 * rehearsal.largest_shift_m));
  for (const auto& [x, y] : rehearsal.worse) fmt::print("it fits worse at {:.1f},{:.1f}\n", x, y);
  if (!rehearsal.stations.empty()) PrintTable(table);
  return absl::OkStatus();
}

}  // namespace

void AddMapsVersions(const Command& maps) {
  const auto declare = [&maps](const char* name, const char* help,
                               absl::Status (*run)(const VersionsArguments&)) {
    const Command command = maps.Subcommand(name, help);
    VersionsArguments& arguments = command.Runs(run);
    if (run == Diff || run == PrintRehearsal) {
      arguments.map.Declare(command);
      command.Option("--old", arguments.old, "Another map's id or YAML file, to compare with");
      command.Option("--old-version", arguments.old_version, "The version to compare with");
    } else {
      command.ServerOptions(arguments.map.server);
      command.Option("MAP", arguments.map.name, "The map's id");
    }
    if (run == Revert || run == Try)
      command.Option("--map-version", arguments.map.version, "Which version");
    if (run == Revert) command.Option("--note", arguments.note, "For the map's history");
    if (run == Diff) command.Option("--out", arguments.out, "Draw the difference to FILE.svg");
    if (run == PrintRehearsal) arguments.log.Declare(command);
    if (run != Try) return command.Flag("--json", arguments.json, "Print JSON");
    command.Option("--id", arguments.robot_ids, "A robot that is to use it; give it once for each");
    command.Flag("--end", arguments.ends, "Take them back to the latest");
  };
  declare("versions", "List a map's versions", ListVersions);
  declare("history", "The same, with their times, authors and notes", History);
  declare("diff", "Say how a version differs from the one that it was made from", Diff);
  declare("rehearse",
          "Fit the fleet's recent scans to a version, and say how far each station would move",
          PrintRehearsal);
  declare("try", "Let some robots use a version that is held back", Try);
  declare("publish", "Make a version that is held back the latest", Revert);
  declare("revert", "Make an earlier version's content the latest", Revert);
}

}  // namespace rumbo::cli
