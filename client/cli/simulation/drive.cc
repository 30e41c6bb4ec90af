#include <fmt/core.h>

#include "client/cli/session_flags.h"
#include "client/cli/simulation/simulated_run.h"
#include "client/cli/terminal.h"
#include "client/formats/track_files.h"
#include "core/base/status_macros.h"
#include "sim/experiments.h"

namespace rumbo::cli {
namespace {

struct DriveArguments {
  Endpoint server;
  DriveType drive = DriveType::kMecanum;
  std::string path;
  DriverOptions driving;
  LocalizerOptions options;
  double rate = 0;
  std::uint64_t seed = 0;
  std::string report;
};

absl::Status DriveRobot(const DriveArguments& arguments) {
  sim::Scenario scenario = sim::SquareAmongPoles(arguments.drive, arguments.seed);
  if (!arguments.path.empty()) {
    RUMBO_ASSIGN_OR_RETURN(scenario.route, formats::ReadWaypoints(arguments.path, PrintWarning));
  }
  RUMBO_ASSIGN_OR_RETURN(const Backend backend, Backend::Connect(arguments.server));
  RUMBO_ASSIGN_OR_RETURN(ClosedLoopRun run, DriveScenario(backend, scenario, arguments.options,
                                                          arguments.driving, arguments.rate));
  Table table = {{"waypoint", "reached at, s", "true distance, m"}};
  for (std::size_t i = 0; i < run.arrivals.size(); ++i) {
    table.push_back({fmt::format("{},{}", scenario.route[i].x, scenario.route[i].y),
                     fmt::format("{:.1f}", run.arrivals[i].first),
                     fmt::format("{:.3f}", run.arrivals[i].second)});
  }
  PrintTable(table);
  run.report.title = "drive";
  return arguments.report.empty() ? absl::OkStatus()
                                  : formats::WriteReport(run.report, arguments.report);
}

}  // namespace

void AddDrive(const Command& rumbo) {
  const Command command =
      rumbo.Subcommand("drive", "Steer a simulated robot among poles on the server's estimates");
  DriveArguments& arguments = command.Runs(DriveRobot);
  FollowerOptions& follower = arguments.driving.follower;
  command.ServerOptions(arguments.server, /*embeds=*/true);
  command.Choice("--drive", arguments.drive, kDriveTypeNames, "The robot's wheels");
  command.Option("--path", arguments.path,
                 "Waypoints as CSV with x,y,yaw; without it, a 2 m square");
  command.Option("--gain", follower.gain_per_s, 0.05, 20, "Speed per metre of error, in 1/s");
  command.Option("--max-speed", follower.max_speed_m_per_s, 0.01, 3, "In m/s");
  command.Option("--rate", arguments.rate, 0, 1e6,
                 "A multiple of real time; 0 waits for each answer instead");
  command.Option("--seed", arguments.seed, "Picks the noise");
  command.Option("--report", arguments.report,
                 "Write a page with the paths and their errors to FILE.html");
  DeclareOptions(command, arguments.options);
}

}  // namespace rumbo::cli
