#include "client/cli/backend.h"
#include "client/cli/logs/log_input.h"
#include "client/cli/logs/replay_recording.h"
#include "client/cli/logs/replay_report.h"
#include "client/cli/logs/replay_summary.h"
#include "client/cli/pacer.h"
#include "client/cli/session_flags.h"
#include "client/cli/terminal.h"
#include "client/formats/files.h"
#include "client/formats/logs/bag_log.h"
#include "client/formats/logs/recording_file.h"
#include "client/formats/maps/map_files.h"
#include "client/formats/text/fields.h"
#include "client/formats/track_files.h"
#include "core/base/status_macros.h"

namespace rumbo::cli {
namespace {

struct ReplayArguments {
  LogInput::Arguments input;
  std::string map;
  std::string landmarks;
  SessionConfig session = {.robot_id = "replay", .estimate_every_reading = true};
  Endpoint server;
  double rate = 0;
  std::string out;
  std::string report;
  std::string stations;
  std::string reference;
  std::string reference_topic;
};

absl::Status CheckArguments(const ReplayArguments& arguments) {
  if (!(arguments.map + arguments.landmarks).empty() && !arguments.session.map_id.empty()) {
    return absl::InvalidArgumentError("give --map-id, or --map and --landmarks, but not both");
  }
  if (!arguments.session.build_map_id.empty()) {
    if (arguments.server.address.empty())
      return absl::InvalidArgumentError(
          "--build-map needs the --server that is to keep the map; without one, use `rumbo map`");
    if (!(arguments.map + arguments.landmarks + arguments.session.map_id).empty())
      return absl::InvalidArgumentError(
          "--build-map takes no other map; `rumbo maps start --extend` names one to extend");
  }
  if (!arguments.reference.empty() && arguments.report.empty()) {
    return absl::InvalidArgumentError("--reference is for --report; `rumbo eval` prints scores");
  }
  for (const std::string& output : {arguments.out, arguments.report, arguments.stations}) {
    RUMBO_RETURN_IF_ERROR(arguments.input.CheckOutput(output));
    RUMBO_RETURN_IF_ERROR(CheckDistinct(output, arguments.map));
    RUMBO_RETURN_IF_ERROR(CheckDistinct(output, arguments.landmarks));
    RUMBO_RETURN_IF_ERROR(CheckDistinct(output, arguments.reference));
  }
  return absl::OkStatus();
}

// Gets as much of the server's map as is needed here: all for a report, and its place for a bag.
absl::Status FetchMap(const ReplayArguments& arguments, const Backend& backend, Map& map) {
  const FleetClient fleet(backend.endpoint());
  const std::string& map_id = arguments.session.map_id;
  if (!arguments.report.empty() || formats::IsRecording(arguments.input.log)) {
    RUMBO_ASSIGN_OR_RETURN(map, fleet.GetMap(map_id));
  } else if (formats::IsBag(arguments.input.log)) {
    // If the map is missing, opening the session says so.
    map.georeference = fleet.DescribeMap(map_id).value_or(MapDescription{}).info.georeference;
  }
  return absl::OkStatus();
}

// Where the answers go.
struct Outputs {
  absl::Status Open(const ReplayArguments& arguments, const SessionConfig& config, const Map& map) {
    if (!arguments.report.empty()) {
      std::vector<TrackPoint> reference;
      if (!arguments.reference.empty()) {
        RUMBO_ASSIGN_OR_RETURN(reference,
                               ReadReference(arguments.reference, arguments.reference_topic));
      }
      RUMBO_RETURN_IF_ERROR(report.emplace().Open(config, map, std::move(reference)));
    }
    if (!arguments.stations.empty()) stations = "t,station,x,y,yaw,sigma_x,sigma_y,sigma_yaw\n";
    return absl::OkStatus();
  }

  absl::Status OpenTrack(const std::string& path) {
    if (path.empty()) return absl::OkStatus();
    RUMBO_ASSIGN_OR_RETURN(out, formats::TrackWriter::Create(path));
    return absl::OkStatus();
  }

  ClientOptions Callbacks() {
    ClientOptions options;
    options.on_notice = [this](const ReadingNotice& notice) { summary.Count(notice); };
    options.on_estimate = [this](const Estimate& estimate) {
      summary.Count(estimate);
      if (out) out->Write(estimate);
      if (report) report->Add(estimate);
    };
    options.on_station = [this](const StationPose& near) {
      if (stations.empty() || std::exchange(station_stamp, near.stamp) == near.stamp) return;
      const auto& [x, y, yaw] = near.station_from_robot;
      stations += fmt::format("{},{},{:.5f},{:.5f},{:.6f},{:.5f},{:.5f},{:.6f}\n",
                              formats::FormatStamp(near.stamp), formats::TextCell(near.name), x, y,
                              yaw, std::sqrt(near.covariance.xx), std::sqrt(near.covariance.yy),
                              std::sqrt(near.covariance.yawyaw));
    };
    options.on_connection = [](const absl::Status& status) {
      if (absl::IsUnavailable(status) || absl::IsResourceExhausted(status))
        PrintWarning("reconnecting: " + std::string(status.message()));
    };
    return options;
  }

  ReplaySummary summary;
  std::optional<formats::TrackWriter> out;
  std::optional<ReplayReport> report;
  std::string stations;
  Stamp station_stamp = 0;
};

using Watch = std::function<absl::Status(const Reading&)>;

// What came before a bad line is still applied and written.
absl::Status Stream(const ReplayArguments& arguments, const Backend& backend,
                    const SessionConfig& config, LogInput& log, Outputs& outputs,
                    const Watch& watch) {
  const bool is_live = arguments.rate > 0 || !arguments.stations.empty();
  RUMBO_ASSIGN_OR_RETURN(const auto client, backend.Open(config, outputs.Callbacks(), is_live));
  RUMBO_RETURN_IF_ERROR(outputs.OpenTrack(arguments.out));
  absl::Status status = log.ForEach("replaying", [&](Reading reading) {
    RUMBO_RETURN_IF_ERROR(watch(reading));
    return client->Send(std::move(reading));
  });
  if (!absl::IsDeadlineExceeded(status)) status.Update(client->Flush(kPatience));
  if (status.ok() && !config.build_map_id.empty()) {
    status.Update(client->StopMapping());
    status.Update(client->AwaitDurable(kPatience));
  }
  return status;
}

absl::Status Replay(const ReplayArguments& arguments) {
  RUMBO_RETURN_IF_ERROR(CheckArguments(arguments));
  RUMBO_ASSIGN_OR_RETURN(Map map,
                         formats::ReadMap(arguments.map, arguments.landmarks, PrintWarning));
  LogInput::Arguments input = arguments.input;
  SessionConfig config = arguments.session;
  RUMBO_ASSIGN_OR_RETURN(const Backend backend, Backend::Connect(arguments.server));
  if (!config.map_id.empty()) RUMBO_RETURN_IF_ERROR(FetchMap(arguments, backend, map));
  input.topics.takes_earth_fixes = map.georeference || !config.build_map_id.empty();
  RUMBO_ASSIGN_OR_RETURN(LogInput log, LogInput::Open(input));
  // With nothing changed, a server's recording gives the very estimates that the robot got.
  const bool is_exact = log.origin() != nullptr && config == ReplayArguments().session &&
                        map == Map{} &&
                        (input.robot + arguments.server.address + arguments.stations).empty();
  if (config.build_map_id.empty()) RUMBO_RETURN_IF_ERROR(log.PlaceOn(map, config.start));
  if (log.origin() != nullptr && config.localizer == LocalizerOptions())
    config.localizer = log.origin()->config.localizer;
  config.robot = log.robot();
  if (config.map_id.empty() && map != Map{} && !is_exact) {
    RUMBO_ASSIGN_OR_RETURN(config.map_id, backend.Upload("replay", map));
  }
  Outputs outputs;
  RUMBO_RETURN_IF_ERROR(outputs.Open(arguments, config, map));
  auto& [summary, out, report, stations, station_stamp] = outputs;
  Pacer pacer(arguments.rate);
  const Watch watch = [&outputs, &pacer](const Reading& reading) {
    outputs.summary.Count(reading);
    pacer.WaitFor(reading.stamp);
    return outputs.report ? outputs.report->Add(reading) : absl::OkStatus();
  };
  if (is_exact) RUMBO_RETURN_IF_ERROR(outputs.OpenTrack(arguments.out));
  absl::Status status = is_exact ? StreamRecording(input.log, backend, outputs.Callbacks(), watch)
                                 : Stream(arguments, backend, config, log, outputs, watch);
  if (out) status.Update(out->Close());
  status.Update(summary.Check());
  if (status.ok() && !stations.empty()) status = formats::WriteFile(arguments.stations, stations);
  if (status.ok() && report)
    status = report->Write(arguments.input.log, summary.Warnings(), arguments.report);
  if (status.ok()) {
    const auto session = FleetClient(backend.endpoint()).GetSession(config.robot_id);
    summary.Print(session.ok() ? session->sightings : SightingCounts{}, log.topics());
  }
  return status;
}

}  // namespace

void AddReplay(const Command& rumbo) {
  const Command command = rumbo.Subcommand("replay", "Stream a recording through a server");
  ReplayArguments& arguments = command.Runs(Replay);
  arguments.input.Declare(command);
  command.Option("--map", arguments.map, "A map_server map to upload and localize on");
  command.Option("--landmarks", arguments.landmarks, "A landmark map, alone or beside --map");
  command.Option("--map-id", arguments.session.map_id, "A map that is already on the server");
  command.Option("--build-map", arguments.session.build_map_id,
                 "Add to this map's draft, as a robot that maps");
  command.PoseOptions("--start", arguments.session.start,
                      "The first pose; without it, the map is searched");
  command.ServerOptions(arguments.server, /*embeds=*/true);
  command.Option("--id", arguments.session.robot_id, "The robot's id on the server");
  command.Option("--rate", arguments.rate, 0, 1e6, "A multiple of real time; 0 is flat out");
  command.Option("--out", arguments.out, "Write the estimates to FILE.csv or FILE.tum");
  command.Option("--stations", arguments.stations,
                 "Write the poses relative to the stations that the robot is near to FILE.csv");
  command.Option("--report", arguments.report,
                 "Write a page with the paths and their errors to FILE.html");
  command.Option("--reference", arguments.reference,
                 "The true path for the report, as CSV, TUM or a ROS bag");
  DeclareReferenceTopic(command, arguments.reference_topic);
  DeclareOptions(command, arguments.session.localizer);
}

}  // namespace rumbo::cli
