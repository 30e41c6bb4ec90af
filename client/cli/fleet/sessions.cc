#include <fmt/format.h>

#include <cstdio>

#include "client/cli/command.h"
#include "client/cli/json.h"
#include "client/cli/terminal.h"
#include "client/formats/files.h"
#include "client/formats/text/fields.h"
#include "client/sdk/fleet_client.h"
#include "core/base/status_macros.h"

namespace rumbo::cli {
namespace {

struct SessionsArguments {
  Endpoint server;
  std::string robot_id;
  std::vector<std::string> robot_ids;
  std::optional<PoseReset> pose;
  std::string map_id;
  std::uint64_t map_version = 0;
  std::string incident_id;
  std::string out;
  double period_s = 0.5;
  bool json = false;
};

Json JsonOf(const Estimate& estimate) {
  const auto& [x, y, yaw] = estimate.map_from_robot;
  return {{"stamp_ns", estimate.stamp},
          {"status", Name(estimate.status)},
          {"x_m", x},
          {"y_m", y},
          {"yaw_rad", yaw},
          {"covariance", estimate.covariance.entries()},
          {"epoch", estimate.epoch},
          {"match_score", estimate.match_score},
          {"bound_m", estimate.bound_m},
          {"bound_rad", estimate.bound_rad}};
}

Json JsonOf(const Uncertain& number) { return {{"value", number.value}, {"sigma", number.sigma}}; }

Json JsonOf(const LearnedCalibration& learned) {
  Json json;
  for (const auto& [name, field] : kLearnedFields) json[name] = JsonOf(learned.*field);
  for (const auto& [name, field] : kLearnedLidarFields) {
    json[name] = Json::array();
    for (const Uncertain& number : learned.*field) json[name].push_back(JsonOf(number));
  }
  json["fixes"] = Json::array();
  for (const LearnedFixSensor& sensor : learned.fixes) {
    Json& entry = json["fixes"].emplace_back();
    for (const auto& [name, field] : kLearnedFixFields) entry[name] = JsonOf(sensor.*field);
  }
  return json;
}

Table TableOf(const LearnedCalibration& learned) {
  Table table = {{"LEARNED", "VALUE", "SIGMA"}};
  const auto add = [&table](const std::string& name, const Uncertain& number) {
    table.push_back(
        {name, fmt::format("{:.5f}", number.value), fmt::format("{:.5f}", number.sigma)});
  };
  for (const auto& [name, field] : kLearnedFields) add(name, learned.*field);
  for (const auto& [name, field] : kLearnedLidarFields) {
    for (int i = 0; const Uncertain& number : learned.*field)
      add(fmt::format("{}[{}]", name, i++), number);
  }
  for (std::size_t i = 0; i < learned.fixes.size(); ++i) {
    for (const auto& [name, field] : kLearnedFixFields)
      add(fmt::format("fixes[{}].{}", i, name), learned.fixes[i].*field);
  }
  return table;
}

Json JsonOf(const std::vector<Diagnosis>& diagnoses) {
  Json json = Json::array();
  for (const auto& [sensor, fault, detail] : diagnoses)
    json.push_back({{"sensor", sensor}, {"fault", fault}, {"detail", detail}});
  return json;
}

Json JsonOf(const Mapping& mapping) {
  if (mapping.map_id.empty()) return nullptr;
  return {{"map_id", mapping.map_id}, {"frame", mapping.frame}, {"stopped", mapping.is_stopped}};
}

Json JsonOf(const std::optional<StationPose>& station) {
  if (!station) return nullptr;
  const auto& [x, y, yaw] = station->station_from_robot;
  return {{"name", station->name},
          {"x_m", x},
          {"y_m", y},
          {"yaw_rad", yaw},
          {"covariance", station->covariance.entries()}};
}

std::string MapTextOf(const SessionInfo& session) {
  if (!session.mapping.map_id.empty()) return session.mapping.map_id + "@draft";
  return session.map_id.empty() ? "-" : fmt::format("{}@{}", session.map_id, session.map_version);
}

Json JsonOf(const SessionInfo& session) {
  return {{"robot_id", session.robot_id},
          {"map_id", session.map_id},
          {"mapping", JsonOf(session.mapping)},
          {"map_version", session.map_version},
          {"connected", session.connected},
          {"stale", session.stale},
          {"possible_map_ids", session.possible_map_ids},
          {"station", JsonOf(session.station)},
          {"idle_s", session.idle_s},
          {"applied_sequence", session.applied_sequence},
          {"durable_sequence", session.durable_sequence},
          {"readings_applied", session.readings_applied},
          {"readings_dropped", session.readings_dropped},
          {"matches_failed", session.matches_failed},
          {"sightings_matched", session.sightings.matched},
          {"sightings_unknown", session.sightings.unknown},
          {"sightings_unmatched", session.sightings.unmatched},
          {"silent_sensors", session.silent_sensors},
          {"diagnoses", JsonOf(session.diagnoses)},
          {"calibration", JsonOf(session.calibration)},
          {"estimate", JsonOf(session.estimate)}};
}

std::string PoseText(const Pose2& pose) {
  return fmt::format("{:.3f},{:.3f},{:.3f}", pose.x, pose.y, pose.yaw);
}

void PrintSessions(const std::vector<SessionInfo>& sessions) {
  Table table = {{"ROBOT", "MAP", "STATUS", "LINK", "POSE", "SIGMA_M", "BOUND_M", "SCORE",
                  "APPLIED", "DROPPED", "WHEELS_%", "VEER_RAD_M", "IDLE_S", "SILENT", "FAULTS"}};
  for (const SessionInfo& session : sessions) {
    const Estimate& estimate = session.estimate;
    const Uncertain& wheels = session.calibration.forward_scale_error;
    const Uncertain& veer = session.calibration.veer_rad_per_m;
    std::vector<std::string> faults;
    faults.reserve(session.diagnoses.size());
    for (const Diagnosis& diagnosis : session.diagnoses)
      faults.push_back(diagnosis.sensor + ":" + diagnosis.fault);
    table.push_back(
        {session.robot_id, MapTextOf(session), Name(estimate.status),
         session.stale       ? "stale"
         : session.connected ? "up"
                             : "down",
         PoseText(estimate.map_from_robot),
         fmt::format("{:.3f}", std::sqrt(estimate.covariance.xx + estimate.covariance.yy)),
         estimate.bound_m < kUnboundedM ? fmt::format("{:.2f}", estimate.bound_m) : "-",
         fmt::format("{:.2f}", estimate.match_score), std::to_string(session.readings_applied),
         std::to_string(session.readings_dropped),
         fmt::format("{:+.2f} +- {:.2f}", 100 * wheels.value, 100 * wheels.sigma),
         fmt::format("{:+.4f} +- {:.4f}", veer.value, veer.sigma),
         fmt::format("{:.1f}", session.idle_s),
         fmt::format("{}", fmt::join(session.silent_sensors, ",")),
         fmt::format("{}", fmt::join(faults, ","))});
  }
  PrintTable(table, 4);
}

absl::Status List(const SessionsArguments& arguments) {
  RUMBO_ASSIGN_OR_RETURN(const auto sessions, FleetClient(arguments.server).ListSessions());
  if (!arguments.json) {
    PrintSessions(sessions);
    return absl::OkStatus();
  }
  Json json = Json::array();
  for (const SessionInfo& session : sessions) json.push_back(JsonOf(session));
  PrintJson(json);
  return absl::OkStatus();
}

absl::Status Get(const SessionsArguments& arguments) {
  RUMBO_ASSIGN_OR_RETURN(const SessionInfo session,
                         FleetClient(arguments.server).GetSession(arguments.robot_id));
  if (arguments.json) {
    PrintJson(JsonOf(session));
    return absl::OkStatus();
  }
  PrintSessions({session});
  fmt::print("\n");
  PrintTable(TableOf(session.calibration));
  for (const Diagnosis& diagnosis : session.diagnoses) PrintWarning(diagnosis.detail);
  return absl::OkStatus();
}

absl::Status Close(const SessionsArguments& arguments) {
  return FleetClient(arguments.server).CloseSession(arguments.robot_id);
}

absl::Status SetPose(const SessionsArguments& arguments) {
  if (!arguments.pose) return absl::InvalidArgumentError("give --pose or --near");
  PoseReset pose = *arguments.pose;
  pose.map_version = arguments.map_version;
  return FleetClient(arguments.server)
      .SetPoseOnMap(arguments.robot_id, arguments.map_id, pose)
      .status();
}

absl::Status MoveRobot(const SessionsArguments& arguments) {
  return FleetClient(arguments.server)
      .MoveRobot(arguments.robot_id, arguments.map_id, arguments.pose)
      .status();
}

absl::Status Download(const SessionsArguments& arguments) {
  RUMBO_ASSIGN_OR_RETURN(
      const std::string file,
      FleetClient(arguments.server).GetIncident(arguments.incident_id, arguments.robot_id));
  return formats::WriteFile(arguments.out, file);
}

absl::Status Watch(const SessionsArguments& arguments) {
  const auto print = [&arguments](const PoseChanges& changes) {
    for (const auto& [robot_id, map_id, estimate, gone_since_s, map_version, mapping, digest,
                      stale_since_s] : changes.poses) {
      Json json = {{"robot_id", robot_id},
                   {"map_id", map_id},
                   {"map_version", map_version},
                   {"mapping", JsonOf(mapping)},
                   {"estimate", JsonOf(estimate)}};
      std::string line =
          fmt::format("{}  {}  {}  {}", formats::FormatStamp(estimate.stamp), robot_id,
                      Name(estimate.status), PoseText(estimate.map_from_robot));
      if (gone_since_s != 0) {
        json["gone_since_unix_s"] = gone_since_s;
        line += "  gone since " + UtcText(gone_since_s);
      }
      if (stale_since_s != 0) json["stale_since_unix_s"] = stale_since_s;
      if (stale_since_s != 0 && gone_since_s == 0)
        line += "  stale since " + UtcText(stale_since_s);
      fmt::print("{}\n", Printable(arguments.json ? json.dump() : line));
    }
    for (const std::string& robot_id : changes.closed_robot_ids) {
      fmt::print("{}\n",
                 Printable(arguments.json ? Json{{"robot_id", robot_id}, {"closed", true}}.dump()
                                          : robot_id + "  closed"));
    }
    return std::fflush(stdout) == 0;
  };
  return FleetClient(arguments.server)
      .WatchPoses(arguments.robot_ids, Duration(FromSeconds(arguments.period_s)), print);
}

}  // namespace

void AddSessions(const Command& rumbo) {
  const Command sessions = rumbo.Subcommand("sessions", "Inspect and manage a server's sessions");
  const auto declare = [](const Command& command,
                          absl::Status (*run)(const SessionsArguments&)) -> SessionsArguments& {
    SessionsArguments& arguments = command.Runs(run);
    command.ServerOptions(arguments.server);
    if (run != List && run != Watch) command.Option("ROBOT", arguments.robot_id, "The robot's id");
    if (run == List || run == Get || run == Watch)
      command.Flag("--json", arguments.json, "Print JSON");
    return arguments;
  };
  declare(sessions.Subcommand("list", "List all sessions"), List);
  declare(sessions.Subcommand("get", "Describe one session"), Get);
  declare(sessions.Subcommand("close", "Forget a session, and end its stream"), Close);

  const Command set_pose = sessions.Subcommand("set-pose", "Put a robot at a pose");
  SessionsArguments& placed = declare(set_pose, SetPose);
  set_pose.PoseOptions("--pose", placed.pose, "In the map's frame");
  set_pose.Option("--map-id", placed.map_id, "Only if the robot is on this map");
  set_pose.Option("--map-version", placed.map_version, "That the pose is in; 0 is the latest");

  const Command move = sessions.Subcommand("move", "Take a robot to another map");
  SessionsArguments& moved = declare(move, MoveRobot);
  move.Option("MAP", moved.map_id, "The map's id");
  move.PoseOptions("--pose", moved.pose, "On that map; without it, the map is searched");

  const Command recording =
      sessions.Subcommand("recording", "Download a session's recent readings");
  SessionsArguments& recorded = declare(recording, Download);
  recording.Option("--incident", recorded.incident_id,
                   "Those of this incident instead, from an event");
  recording.Option("--out", recorded.out, "The file to write, for `rumbo replay`",
                   /*required=*/true);

  const Command watch = sessions.Subcommand("watch", "Print poses as they change");
  SessionsArguments& watched = declare(watch, Watch);
  watch.Option("--id", watched.robot_ids, "Only these robots");
  watch.Option("--period", watched.period_s, 0.01, 3600, "Seconds between updates");
  AddSessionsEvents(sessions);
}

}  // namespace rumbo::cli
