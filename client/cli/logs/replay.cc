#include "client/cli/backend.h"
#include "client/cli/logs/log_input.h"
#include "client/cli/logs/replay_recording.h"
#include "client/cli/logs/replay_report.h"
#include "client/cli/logs/replay_summary.h"
#include "client/cli/pacer.h"
#include "client/cli/session_flags.h"
#include "client/cli/terminal.h"
#include "client/formats/logs/bag_log.h"
#include "client/formats/logs/recording_file.h"
#include "client/formats/maps/map_files.h"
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
  for (const std::string& output : {arguments.out, arguments.report}) {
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
  if (!arguments.report.empty()) {
    RUMBO_ASSIGN_OR_RETURN(map, fleet.GetMap(map_id));
  } else if (formats::IsBag(arguments.input.log)) {
    // If the map is missing, opening the session says so.
    map.georeference = fleet.DescribeMap(map_id).value_or(MapDescription{}).info.georeference;
  }
  return absl::OkStatus();
}

absl::Status Replay(const ReplayArguments& arguments) {
  RUMBO_RETURN_IF_ERROR(CheckArguments(arguments));
  if (formats::IsRecording(arguments.input.log)) {
    if ((arguments.input.robot + arguments.map + arguments.landmarks + arguments.server.address +
         arguments.report)
            .empty() &&
        arguments.session == ReplayArguments().session && arguments.rate == 0)
      return ReplayRecording(arguments.input.log, arguments.out);
    return absl::InvalidArgumentError(
        "a server's recording brings its own robot, map and options, and takes only --out");
  }
  RUMBO_ASSIGN_OR_RETURN(Map map,
                         formats::ReadMap(arguments.map, arguments.landmarks, PrintWarning));
  LogInput::Arguments input = arguments.input;
  SessionConfig config = arguments.session;
  RUMBO_ASSIGN_OR_RETURN(const Backend backend, Backend::Connect(arguments.server));
  if (!config.map_id.empty()) RUMBO_RETURN_IF_ERROR(FetchMap(arguments, backend, map));
  input.topics.takes_earth_fixes = map.georeference || !config.build_map_id.empty();
  RUMBO_ASSIGN_OR_RETURN(LogInput log, LogInput::Open(input));
  config.robot = log.robot();
  if (config.map_id.empty() && map != Map{}) {
    RUMBO_ASSIGN_OR_RETURN(config.map_id, backend.Upload("replay", map));
  }
  std::optional<ReplayReport> report;
  if (!arguments.report.empty()) {
    std::vector<TrackPoint> reference;
    if (!arguments.reference.empty()) {
      RUMBO_ASSIGN_OR_RETURN(reference,
                             ReadReference(arguments.reference, arguments.reference_topic));
    }
    RUMBO_RETURN_IF_ERROR(report.emplace().Open(config, map, std::move(reference)));
  }

  ReplaySummary summary;
  std::optional<formats::TrackWriter> out;
  ClientOptions options;
  options.on_notice = [&](const ReadingNotice& notice) { summary.Count(notice); };
  options.on_estimate = [&](const Estimate& estimate) {
    summary.Count(estimate);
    if (out) out->Write(estimate);
    if (report) report->Add(estimate);
  };
  options.on_connection = [](const absl::Status& status) {
    if (absl::IsUnavailable(status) || absl::IsResourceExhausted(status))
      PrintWarning("reconnecting: " + std::string(status.message()));
  };
  RUMBO_ASSIGN_OR_RETURN(auto client, backend.Open(config, options, /*live=*/arguments.rate > 0));
  if (!arguments.out.empty()) {
    RUMBO_ASSIGN_OR_RETURN(out, formats::TrackWriter::Create(arguments.out));
  }

  // What came before a bad line is still applied and written.
  Pacer pacer(arguments.rate);
  absl::Status status = log.ForEach("replaying", [&](Reading reading) {
    summary.Count(reading);
    pacer.WaitFor(reading.stamp);
    if (report) RUMBO_RETURN_IF_ERROR(report->Add(reading));
    return client->Send(std::move(reading));
  });
  if (!absl::IsDeadlineExceeded(status)) status.Update(client->Flush(kPatience));
  if (status.ok() && !config.build_map_id.empty()) {
    status.Update(client->StopMapping());
    status.Update(client->AwaitDurable(kPatience));
  }
  client.reset();
  if (out) status.Update(out->Close());
  status.Update(summary.Check());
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
  command.Option("--report", arguments.report,
                 "Write a page with the paths and their errors to FILE.html");
  command.Option("--reference", arguments.reference,
                 "The true path for the report, as CSV, TUM or a ROS bag");
  DeclareReferenceTopic(command, arguments.reference_topic);
  DeclareOptions(command, arguments.session.localizer);
}

}  // namespace rumbo::cli
