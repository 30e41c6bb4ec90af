#include <fmt/core.h>

#include "client/cli/backend.h"
#include "client/cli/command.h"
#include "client/cli/fleet/load_driver.h"
#include "client/cli/json.h"
#include "client/cli/terminal.h"
#include "client/sdk/channel.h"
#include "core/base/status_macros.h"
#include "sim/aisles.h"
#include "sim/warehouse.h"

namespace rumbo::cli {
namespace {

constexpr int kDrives = 4;
constexpr double kSettleS = 3;
constexpr double kGoldenRatio = 0.618033988749895;  // Spreads the robots evenly over a period.

struct LoadArguments {
  Endpoint server;
  int robots = 100;
  int searching = 0;
  double duration_s = 30;
  double ramp_per_s = 100;
  bool json = false;
};

void Print(const LoadResult& result, const LoadArguments& arguments) {
  Json json = {{"robots", arguments.robots},
               {"robots_refused", result.robots_refused},
               {"robots_broken", result.robots_broken},
               {"batches", result.batches_due},
               {"batches_lost", result.batches_due - result.batches_answered},
               {"readings_dropped", result.readings_dropped},
               {"estimates_not_tracking", result.not_tracking}};
  Table counts;
  for (const auto& [name, count] : json.items()) counts.push_back({name, count.dump()});
  Table quantiles = {{"", "P50", "P90", "P99", "P999", "MAX"}};
  for (const auto& [name, histogram, scale] : {std::tuple("latency_ms", &result.latency_s, 1e3),
                                               {"own_lateness_ms", &result.lateness_s, 1e3},
                                               {"position_error_m", &result.error_m, 1.0}}) {
    quantiles.push_back({name});
    for (const auto& [key, share] :
         {std::pair("p50", 0.5), {"p90", 0.9}, {"p99", 0.99}, {"p999", 0.999}, {"max", 1.0}}) {
      json[name][key] = scale * histogram->Quantile(share);
      quantiles.back().push_back(fmt::format("{:.3f}", scale * histogram->Quantile(share)));
    }
  }
  if (arguments.json) {
    PrintJson(json);
    return;
  }
  PrintTable(counts);
  fmt::print("\n");
  PrintTable(quantiles);
}

absl::Status Load(const LoadArguments& arguments) {
  RUMBO_ASSIGN_OR_RETURN(const Backend backend, Backend::Connect(arguments.server));
  const int total = arguments.robots + arguments.searching;
  const double measure_s = total / arguments.ramp_per_s + kSettleS;
  const double end_s = measure_s + arguments.duration_s;
  std::vector<sim::Scenario> drives;
  drives.reserve(kDrives + 1);
  for (int i = 0; i < kDrives; ++i)
    drives.push_back(
        sim::Warehouse(i % 2 == 0 ? DriveType::kDifferential : DriveType::kMecanum, 0, i));
  RUMBO_ASSIGN_OR_RETURN(const std::string map_id, backend.Upload("load", drives[0].MakeMap()));
  // A robot in another building is searched for without end.
  if (arguments.searching > 0) drives.push_back(sim::IdenticalAisles(DriveType::kDifferential, 0));
  std::vector<LoadScript> scripts;
  for (sim::Scenario& drive : drives) {
    drive.rest_before_s = 0;
    drive.drive_s = end_s;
    scripts.push_back(LoadScript::Of(drive, end_s));
  }

  std::vector<LoadRobot> robots;
  for (int i = 0; i < total; ++i) {
    const bool searches = i >= arguments.robots;
    const int drive = searches ? kDrives : i % kDrives;
    const double period_s = ToSeconds(kLoadPeriod);
    LoadRobot& robot =
        robots.emplace_back(LoadRobot{{.robot_id = fmt::format("load-{}", i + 1),
                                       .robot = drives[drive].hardware.described,
                                       .map_id = map_id,
                                       .fresh_start = true},
                                      &scripts[drive],
                                      period_s * (std::floor(i / arguments.ramp_per_s / period_s) +
                                                  std::fmod(i * kGoldenRatio, 1)),
                                      !searches});
    if (!searches) robot.config.start = drives[drive].Start();
  }
  server::RaiseFileLimit();
  const LoadResult result = DriveLoad(backend.endpoint(), robots, measure_s, end_s, [&] {
    fmt::print(stderr, "measuring for {} s\n", arguments.duration_s);
  });
  const FleetClient fleet(backend.endpoint());
  for (const LoadRobot& robot : robots) {
    const absl::Status closed = fleet.CloseSession(robot.config.robot_id);
    if (!closed.ok() && !absl::IsNotFound(closed)) break;
  }
  if (result.batches_due == 0) return WithAddress(result.first_failure, backend.endpoint());
  if (!result.first_failure.ok())
    PrintWarning("a robot was turned away: " + std::string(result.first_failure.message()));
  Print(result, arguments);
  return absl::OkStatus();
}

}  // namespace

void AddLoad(const Command& rumbo) {
  const Command command =
      rumbo.Subcommand("load", "Measure a server under a simulated fleet in real time");
  LoadArguments& arguments = command.Runs(Load);
  command.ServerOptions(arguments.server, /*embeds=*/true);
  command.Option("--robots", arguments.robots, 1, 20'000,
                 "How many, each on a connection of its own");
  command.Option("--searching", arguments.searching, 0, 1000,
                 "More robots, which are never found, and are not measured");
  command.Option("--duration", arguments.duration_s, 1, 3600,
                 "Seconds to measure, once all have connected");
  command.Option("--ramp", arguments.ramp_per_s, 10, 1e5, "Robots that connect in a second");
  command.Flag("--json", arguments.json, "Print JSON");
}

}  // namespace rumbo::cli
