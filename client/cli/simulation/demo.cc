#include <fmt/core.h>

#include <deque>

#include "client/cli/backend.h"
#include "client/cli/command.h"
#include "client/cli/pacer.h"
#include "client/cli/simulation/tracked_session.h"
#include "client/cli/terminal.h"
#include "core/base/status_macros.h"
#include "sim/warehouse.h"

namespace rumbo::cli {
namespace {

constexpr Stamp kScorePeriod = 100 * kMillisecond;

struct DemoArguments {
  Endpoint server;
  int robots = 4;
  double duration_s = 120;
  double rate = 0;
  std::uint64_t seed = 0;
  std::string http = "127.0.0.1:0";
  bool keep_running = false;
};

// A simulated robot with two sessions: one for all its sensors, and one for its wheels alone.
struct DemoRobot {
  DemoRobot(std::string name, DriveType wheels_type, sim::Run simulation)
      : id(std::move(name)), drive(wheels_type), run(std::move(simulation)) {}

  std::string id;
  DriveType drive;
  sim::Run run;
  std::vector<TrackPoint> truth;
  TrackedSession fused;
  TrackedSession wheels;

  absl::Status Step() {
    for (Reading& reading : run.Step()) {
      if (reading.kind() == ReadingKind::kEncoders) RUMBO_RETURN_IF_ERROR(wheels.Send(reading));
      RUMBO_RETURN_IF_ERROR(fused.Send(std::move(reading)));
    }
    if (run.truth().stamp % kScorePeriod == 0)
      truth.push_back({run.truth().stamp, run.truth().pose});
    return absl::OkStatus();
  }

  std::vector<std::string> Row() const {
    const Evaluation rumbo = Evaluate(PairByTime(fused.track(), truth));
    const Evaluation alone = Evaluate(PairByTime(wheels.track(), truth));
    const auto metres = [](double value) { return fmt::format("{:.3f} m", value); };
    return {id,
            Name(drive),
            metres(rumbo.position_m.rms),
            metres(rumbo.position_m.max),
            fmt::format("{:.0f}%", 100 * rumbo.inside_95),
            metres(alone.position_m.rms),
            metres(alone.position_m.max)};
  }
};

absl::Status DriveAll(std::deque<DemoRobot>& fleet, const DemoArguments& arguments) {
  ProgressBar bar("driving");
  Pacer pacer(arguments.rate);
  while (!fleet.front().run.done()) {
    for (DemoRobot& robot : fleet) RUMBO_RETURN_IF_ERROR(robot.Step());
    pacer.WaitFor(fleet.front().run.truth().stamp);
    bar.Draw(ToSeconds(fleet.front().run.truth().stamp) / arguments.duration_s);
  }
  for (DemoRobot& robot : fleet) {
    RUMBO_RETURN_IF_ERROR(robot.fused.Flush());
    RUMBO_RETURN_IF_ERROR(robot.wheels.Flush());
  }
  return absl::OkStatus();
}

std::pair<sim::Scenario, SessionConfig> RobotNumber(int i, const DemoArguments& arguments) {
  const DriveType drive = i % 2 == 0 ? DriveType::kDifferential : DriveType::kMecanum;
  sim::Scenario scenario = sim::Warehouse(drive, arguments.seed, arguments.seed + i);
  scenario.drive_s = arguments.keep_running ? 1e9 : arguments.duration_s;
  return {scenario,
          {.robot_id = fmt::format("demo-{}", i + 1),
           .robot = scenario.hardware.described,
           .start = PoseReset{scenario.start}}};
}

// Nothing is scored, so nothing grows. The robots outlast a server that goes away.
absl::Status KeepRunning(const Backend& backend, const std::string& map_id,
                         const DemoArguments& arguments) {
  std::vector<std::pair<sim::Run, std::unique_ptr<RobotClient>>> fleet;
  for (int i = 0; i < arguments.robots; ++i) {
    auto [scenario, config] = RobotNumber(i, arguments);
    config.map_id = map_id;
    RUMBO_ASSIGN_OR_RETURN(auto client, RobotClient::Create(backend.endpoint(), config));
    fleet.emplace_back(sim::Run(scenario), std::move(client));
  }
  for (Pacer pacer(arguments.rate > 0 ? arguments.rate : 1);;
       pacer.WaitFor(fleet[0].first.truth().stamp)) {
    for (auto& [run, client] : fleet) {
      for (Reading& reading : run.Step()) RUMBO_RETURN_IF_ERROR(client->Send(std::move(reading)));
    }
  }
}

absl::Status Demo(const DemoArguments& arguments) {
  RUMBO_ASSIGN_OR_RETURN(const Backend backend,
                         Backend::Connect(arguments.server, {.http = arguments.http}));
  RUMBO_ASSIGN_OR_RETURN(const std::string map_id,
                         backend.Upload("demo", RobotNumber(0, arguments).first.MakeMap()));
  fmt::print("{} simulated robots drive among people in a warehouse {}, and stream to {}.\n",
             arguments.robots,
             arguments.keep_running ? "until you press Ctrl-C"
                                    : fmt::format("for {} s", arguments.duration_s),
             backend.endpoint().address);
  if (backend.embedded() != nullptr && !arguments.http.empty()) {
    fmt::print(
        "The dashboard is at http://{}{}\n", backend.embedded()->http_address(),
        arguments.keep_running ? "" : " meanwhile; to watch at leisure, add --keep-running.");
  }
  fmt::print("\n");
  std::fflush(stdout);
  if (arguments.keep_running) return KeepRunning(backend, map_id, arguments);

  RUMBO_ASSIGN_OR_RETURN(const Backend aside, Backend::Connect({.address = ""}));
  std::deque<DemoRobot> fleet;
  for (int i = 0; i < arguments.robots; ++i) {
    auto [scenario, config] = RobotNumber(i, arguments);
    DemoRobot& robot =
        fleet.emplace_back(config.robot_id, scenario.hardware.drive.type, sim::Run(scenario));
    RUMBO_RETURN_IF_ERROR(robot.wheels.Open(aside, config, /*live=*/false));
    config.map_id = map_id;
    RUMBO_RETURN_IF_ERROR(robot.fused.Open(backend, config, /*live=*/arguments.rate > 0));
  }
  RUMBO_RETURN_IF_ERROR(DriveAll(fleet, arguments));

  Table table = {
      {"robot", "drive", "Rumbo RMSE", "worst", "in 95% ellipse", "odometry RMSE", "worst"}};
  for (const DemoRobot& robot : fleet) table.push_back(robot.Row());
  PrintTable(table, 2);
  return absl::OkStatus();
}

}  // namespace

void AddDemo(const Command& rumbo) {
  const Command command = rumbo.Subcommand("demo", "Localize a simulated warehouse fleet");
  DemoArguments& arguments = command.Runs(Demo);
  command.ServerOptions(arguments.server, /*embeds=*/true);
  command.Option("--robots", arguments.robots, 1, 100, "How many robots");
  command.Option("--duration", arguments.duration_s, 1, 86400, "Seconds of driving");
  command.Option("--rate", arguments.rate, 0, 1e6, "A multiple of real time; 0 is flat out");
  command.Flag("--keep-running", arguments.keep_running,
               "Drive in real time until stopped, for the dashboard");
  command.Option("--http", arguments.http, "HOST:PORT for the embedded server's dashboard");
  command.Option("--seed", arguments.seed, "Picks the site, the robots' faults and the noise");
}

}  // namespace rumbo::cli
