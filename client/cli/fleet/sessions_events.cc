#include <fmt/core.h>

#include <algorithm>

#include "absl/strings/str_join.h"
#include "client/cli/command.h"
#include "client/cli/json.h"
#include "client/cli/terminal.h"
#include "client/sdk/fleet_client.h"
#include "core/base/status_macros.h"

namespace rumbo::cli {
namespace {

struct SessionsEventsArguments {
  Endpoint server;
  std::string robot_id;
  std::vector<std::string> kinds;
  int limit = 100;
  bool json = false;
};

Json JsonOf(const FleetEvent& event) {
  Json json = {{"kind", Name(event.kind)},         {"unix_s", event.unix_s},
               {"robot_id", event.robot_id},       {"map_id", event.map_id},
               {"map_version", event.map_version}, {"caller", event.caller},
               {"detail", event.detail},           {"incident_id", event.incident_id}};
  if (const auto& pose = event.pose)
    json["pose"] = {{"x_m", pose->x}, {"y_m", pose->y}, {"yaw_rad", pose->yaw}};
  return json;
}

std::vector<std::string> RowOf(const FleetEvent& event) {
  return {
      UtcText(event.unix_s),
      Name(event.kind),
      event.robot_id.empty() ? "-" : event.robot_id,
      event.map_version != 0 ? fmt::format("{}@{}", event.map_id, event.map_version)
      : event.map_id.empty() ? "-"
                             : event.map_id,
      event.pose ? fmt::format("{:.2f},{:.2f}", event.pose->x, event.pose->y) : "-",
      event.caller.empty() ? "-" : event.caller,
      event.detail + (event.incident_id.empty() ? "" : " (incident " + event.incident_id + ")")};
}

absl::Status ListEvents(const SessionsEventsArguments& arguments) {
  EventQuery query = {arguments.robot_id, {}, static_cast<std::uint32_t>(arguments.limit)};
  for (const std::string& name : arguments.kinds) {
    const auto* const found = std::ranges::find(kEventKindNames, name);
    if (found == kEventKindNames.end())
      return absl::InvalidArgumentError("--kind must be one of " +
                                        absl::StrJoin(kEventKindNames, ", "));
    query.kinds.push_back(static_cast<EventKind>(found - kEventKindNames.begin()));
  }
  RUMBO_ASSIGN_OR_RETURN(const auto events, FleetClient(arguments.server).ListEvents(query));
  Json json = Json::array();
  Table table = {{"TIME", "EVENT", "ROBOT", "MAP", "PLACE", "CALLER", "DETAIL"}};
  for (const FleetEvent& event : events) {
    json.push_back(JsonOf(event));
    table.push_back(RowOf(event));
  }
  if (arguments.json) {
    PrintJson(json);
  } else {
    PrintTable(table, table[0].size());
  }
  return absl::OkStatus();
}

}  // namespace

void AddSessionsEvents(const Command& sessions) {
  const Command command =
      sessions.Subcommand("events", "List what has happened to robots and maps");
  SessionsEventsArguments& arguments = command.Runs(ListEvents);
  command.ServerOptions(arguments.server);
  command.Option("--id", arguments.robot_id, "Only this robot");
  command.Option("--kind", arguments.kinds, "Only these: " + absl::StrJoin(kEventKindNames, ", "));
  command.Option("--limit", arguments.limit, 1, 10'000, "How many of the latest");
  command.Flag("--json", arguments.json, "Print JSON");
}

}  // namespace rumbo::cli
