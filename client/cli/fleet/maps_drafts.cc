#include <fmt/ranges.h>

#include "client/cli/command.h"
#include "client/cli/fleet/maps.h"
#include "client/cli/json.h"
#include "client/cli/terminal.h"
#include "client/formats/maps/map_files.h"
#include "client/sdk/fleet_client.h"
#include "core/base/status_macros.h"

namespace rumbo::cli {
namespace {

struct DraftArguments {
  Endpoint server;
  DraftSettings settings;
  std::string out;
  bool json = false;
};

Json JsonOf(const DraftView& view) {
  Json frames = Json::array();
  for (const auto& [name, robot_ids, driven_m] : view.frames)
    frames.push_back({{"name", name}, {"robot_ids", robot_ids}, {"driven_m", driven_m}});
  Json open_loops = Json::array();
  for (const auto& [earlier, later] : view.open_loops)
    open_loops.push_back({{"earlier", {earlier.x, earlier.y}}, {"later", {later.x, later.y}}});
  const Draft& draft = view.draft;
  return {{"map_id", draft.map_id},
          {"base_map_id", draft.base_map_id},
          {"base_version", draft.base_version},
          {"resolution_m", draft.resolution_m},
          {"robot_ids", draft.robot_ids},
          {"started_by", draft.started_by},
          {"started", UtcText(draft.started_unix_s)},
          {"frames", frames},
          {"loops", view.loops},
          {"open_loops", open_loops},
          {"used_share", view.used_share},
          {"behind", view.is_behind}};
}

// A row for each frame.
absl::Status PrintDrafts(const DraftArguments& arguments, const std::vector<Draft>& drafts) {
  Json json = Json::array();
  Table table = {{"MAP", "EXTENDS", "FRAME", "ROBOTS", "DRIVEN_M", "LOOPS", "OPEN_LOOPS", "USED"}};
  for (const Draft& draft : drafts) {
    RUMBO_ASSIGN_OR_RETURN(
        DraftView view,
        FleetClient(arguments.server).GetDraft({.map_id = draft.map_id, .summary_only = true}));
    json.push_back(JsonOf(view));
    if (view.frames.empty()) view.frames.push_back({"-"});
    for (const auto& [name, robot_ids, driven_m] : view.frames) {
      table.push_back({draft.map_id,
                       draft.base_map_id.empty()
                           ? "-"
                           : fmt::format("{} {}", draft.base_map_id, draft.base_version),
                       name, fmt::to_string(fmt::join(robot_ids, ", ")),
                       fmt::format("{:.0f}", driven_m), std::to_string(view.loops),
                       name == view.frame ? std::to_string(view.open_loops.size()) : "",
                       fmt::format("{:.0f}%", 100 * view.used_share)});
    }
  }
  arguments.json ? PrintJson(json) : PrintTable(table, 4);
  return absl::OkStatus();
}

absl::Status StartDraft(const DraftArguments& arguments) {
  RUMBO_ASSIGN_OR_RETURN(const Draft draft,
                         FleetClient(arguments.server).StartDraft(arguments.settings));
  return PrintDrafts(arguments, {draft});
}

absl::Status ListDrafts(const DraftArguments& arguments) {
  RUMBO_ASSIGN_OR_RETURN(const auto drafts, FleetClient(arguments.server).ListDrafts());
  return PrintDrafts(arguments, drafts);
}

absl::Status PreviewDraft(const DraftArguments& arguments) {
  RUMBO_ASSIGN_OR_RETURN(const DraftView view,
                         FleetClient(arguments.server)
                             .GetDraft({.map_id = arguments.settings.map_id, .refined = true}));
  return formats::WriteMap(view.map, arguments.out);
}

absl::Status FinishDraft(const DraftArguments& arguments) {
  RUMBO_ASSIGN_OR_RETURN(const FinishedDraft finished,
                         FleetClient(arguments.server).FinishDraft(arguments.settings.map_id));
  for (const std::string& warning : finished.warnings) PrintWarning(warning);
  PrintMaps({finished.info}, arguments.json);
  return absl::OkStatus();
}

absl::Status DiscardDraft(const DraftArguments& arguments) {
  return FleetClient(arguments.server).DiscardDraft(arguments.settings.map_id);
}

}  // namespace

void AddMapsDrafts(const Command& maps) {
  const auto declare = [](const Command& command,
                          absl::Status (*run)(const DraftArguments&)) -> DraftArguments& {
    DraftArguments& arguments = command.Runs(run);
    command.ServerOptions(arguments.server);
    if (run != ListDrafts) command.Option("MAP", arguments.settings.map_id, "The map's id");
    if (run != PreviewDraft && run != DiscardDraft)
      command.Flag("--json", arguments.json, "Print JSON");
    return arguments;
  };
  const Command start =
      maps.Subcommand("start", "Start a draft for robots to map into, or let more add to it");
  DraftSettings& settings = declare(start, StartDraft).settings;
  start.Option("--robot", settings.robot_ids,
               "A robot whose own token may add to it; give it once for each");
  start.Option("--extend", settings.base_map_id,
               "The map to extend; by default MAP, if the server has it");
  start.Option("--map-version", settings.base_version, "Of that map; 0 is the latest");
  start.Flag("--blank", settings.blank, "Extend nothing");
  start.Option("--resolution", settings.resolution_m, 0.01, 0.5,
               "A cell's side, in metres; 0.05 unless given");
  declare(maps.Subcommand("drafts", "List the maps that are being built"), ListDrafts);
  const Command preview =
      maps.Subcommand("preview", "Download the map that a draft would make now");
  preview.Option("--out", declare(preview, PreviewDraft).out, "The folder to write it to",
                 /*required=*/true);
  declare(maps.Subcommand("finish", "Refine a draft, and make it the map's latest version"),
          FinishDraft);
  declare(maps.Subcommand("discard", "Drop a draft"), DiscardDraft);
}

}  // namespace rumbo::cli
