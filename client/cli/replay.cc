#include "client/cli/backend.h"
#include "client/cli/command.h"
#include "client/cli/pacer.h"
#include "client/cli/replay_summary.h"
#include "client/cli/terminal.h"
#include "client/formats/logs/log.h"
#include "client/formats/maps/grid_files.h"
#include "client/formats/robot_yaml.h"
#include "client/formats/track_files.h"
#include "core/status_macros.h"

namespace rumbo::cli {
namespace {

struct Arguments {
  std::string log;
  std::string robot;
  std::string map;
  std::optional<Pose2> start;
  SessionConfig session = {.robot_id = "replay", .estimate_every_reading = true};
  Endpoint server;
  double rate = 0;
  std::string out;
};

absl::Status CheckArguments(const Arguments& arguments) {
  if (!arguments.map.empty() && !arguments.session.map_id.empty()) {
    return absl::InvalidArgumentError("give --map or --map-id, not both");
  }
  const formats::Path out = arguments.out;
  const auto same = [](const formats::Path& a, const formats::Path& b) {
    std::error_code missing;
    return std::filesystem::equivalent(a, b, missing);
  };
  bool is_input =
      same(out, arguments.log) || same(out, arguments.robot) || same(out, arguments.map);
  for (const char* name : {"encoders.csv", "odometry.csv", "imu.csv", "scans.csv"}) {
    is_input |= same(out, formats::Path(arguments.log) / name);
  }
  return is_input ? formats::FileError(out, 0, "--out would overwrite an input") : absl::OkStatus();
}

absl::Status Stream(formats::Log& log, const Robot& robot, double rate, RobotClient& client,
                    ReplaySummary& summary) {
  ProgressBar bar("replaying");
  Pacer pacer(rate);
  while (true) {
    RUMBO_ASSIGN_OR_RETURN(std::optional<Reading> reading, log.Next());
    if (!reading) return absl::OkStatus();
    if (reading->kind() == ReadingKind::kEncoders && !robot.drive) {
      return absl::InvalidArgumentError("the log has encoders, so --robot must describe the drive");
    }
    summary.Count(*reading);
    pacer.WaitFor(reading->stamp);
    RUMBO_RETURN_IF_ERROR(client.Send(*std::move(reading)));
    if (bar.due()) bar.Draw(log.progress());
  }
}

absl::Status Replay(const Arguments& arguments) {
  RUMBO_RETURN_IF_ERROR(CheckArguments(arguments));
  SessionConfig config = arguments.session;
  if (arguments.start) config.start = PoseReset{*arguments.start};
  if (!arguments.robot.empty()) {
    RUMBO_ASSIGN_OR_RETURN(config.robot, formats::ReadRobotYaml(arguments.robot));
  }
  RUMBO_ASSIGN_OR_RETURN(const auto log,
                         formats::OpenLog(arguments.log, config.robot, PrintWarning));
  RUMBO_ASSIGN_OR_RETURN(const Backend backend, Backend::Connect(arguments.server));
  if (!arguments.map.empty()) {
    Map map;
    RUMBO_ASSIGN_OR_RETURN(map.grid, formats::ReadGrid(arguments.map, PrintWarning));
    RUMBO_ASSIGN_OR_RETURN(config.map_id, backend.Upload("replay", map));
  }

  ReplaySummary summary;
  std::optional<formats::TrackWriter> out;
  ClientOptions options;
  options.on_notice = [&](const ReadingNotice& notice) { summary.Count(notice); };
  options.on_estimate = [&](const Estimate& estimate) {
    summary.Count(estimate);
    if (out) out->Write(estimate);
  };
  options.on_connection = [](const absl::Status& status) {
    if (absl::IsUnavailable(status)) PrintWarning("reconnecting: " + std::string(status.message()));
  };
  RUMBO_ASSIGN_OR_RETURN(auto client, backend.Open(config, options, /*live=*/arguments.rate > 0));
  if (!arguments.out.empty()) {
    RUMBO_ASSIGN_OR_RETURN(out, formats::TrackWriter::Create(arguments.out));
  }

  // What came before a bad line is still applied and written.
  absl::Status status = Stream(*log, config.robot, arguments.rate, *client, summary);
  if (!absl::IsDeadlineExceeded(status)) status.Update(client->Flush(kPatience));
  client.reset();
  if (out) status.Update(out->Close());
  status.Update(summary.Check());
  if (status.ok()) summary.Print();
  return status;
}

}  // namespace

void AddReplay(const Command& rumbo) {
  const Command command = rumbo.Subcommand("replay", "Stream a recording through a server");
  Arguments& arguments = command.Runs(Replay);
  command.Option("LOG", arguments.log, "A CARMEN log or a CSV log folder");
  command.Option("--robot", arguments.robot, "The robot's description, robot.yaml");
  command.Option("--map", arguments.map, "A map_server map to upload and localize on");
  command.Option("--map-id", arguments.session.map_id, "A map that is already on the server");
  command.Option("--start", arguments.start, "The pose at the first reading");
  command.ServerOptions(arguments.server, /*embeds=*/true);
  command.Option("--id", arguments.session.robot_id, "The robot's id on the server");
  command.Option("--rate", arguments.rate, 0, 1e6, "A multiple of real time; 0 is flat out");
  command.Option("--out", arguments.out, "Write the estimates to FILE.csv or FILE.tum");
}

}  // namespace rumbo::cli
