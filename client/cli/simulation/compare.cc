#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "client/cli/logs/log_input.h"
#include "client/cli/simulation/tracked_session.h"
#include "client/cli/terminal.h"
#include "sim/corridors.h"

namespace rumbo::cli {
namespace {

struct CompareArguments {
  LogInput::Arguments input;
  std::string reference;
  std::string reference_topic;
  int seeds = 20;
};

struct Method {
  std::string name;
  LocalizerOptions options;
  // Sums over the runs.
  double drift_percent = 0;
  double turn_rad = 0;
  double rmse_m = 0;
};

constexpr std::size_t kFirstFixed = 2;
constexpr std::array kFixedSigmasM = {0.001, 0.003, 0.01, 0.03};

std::vector<Method> Methods() {
  std::vector<Method> methods = {{"odometry only", {.sources = Sources::kOdometry}},
                                 {"ICP only", {.sources = Sources::kIcp}}};
  for (const double sigma_m : kFixedSigmasM) {
    methods.push_back(
        {fmt::format("fused, best fixed covariance ({} m, {} rad)", sigma_m, sigma_m / 2),
         {.icp = {.covariance = IcpCovariance::kFixed,
                  .fixed_sigma_m = sigma_m,
                  .fixed_sigma_rad = sigma_m / 2}}});
  }
  methods.push_back({"fused, closed form", {}});
  return methods;
}

using Send = std::function<absl::Status(const Reading&)>;

// Runs every method at once on the readings that `play` sends. `reference` is read afterwards.
absl::Status Score(const Backend& backend, const Robot& robot,
                   const std::function<absl::Status(const Send&)>& play,
                   const std::vector<TrackPoint>& reference, std::vector<Method>& methods) {
  std::vector<TrackedSession> sessions(methods.size());
  for (std::size_t i = 0; i < methods.size(); ++i) {
    RUMBO_RETURN_IF_ERROR(sessions[i].Open(
        backend, {.robot_id = std::to_string(i), .robot = robot, .localizer = methods[i].options}));
  }
  RUMBO_RETURN_IF_ERROR(play([&sessions](const Reading& reading) {
    absl::Status status;
    for (const TrackedSession& session : sessions) status.Update(session.Send(reading));
    return status;
  }));
  for (std::size_t i = 0; i < methods.size(); ++i) {
    RUMBO_RETURN_IF_ERROR(sessions[i].Flush());
    std::vector<PosePair> pairs = PairByTime(sessions[i].track(), reference);
    Align(Alignment(pairs), pairs);
    const Evaluation result = Evaluate(pairs);
    if (result.drift_percent.count == 0) {
      return absl::InvalidArgumentError(
          "the log and the reference must share at least 10 m of path");
    }
    methods[i].drift_percent += result.drift_percent.mean;
    methods[i].turn_rad += result.relative_yaw_rad.mean;
    methods[i].rmse_m += result.position_m.rms;
  }
  return absl::OkStatus();
}

absl::Status ScoreLog(const CompareArguments& arguments, const Backend& backend,
                      std::vector<Method>& methods) {
  RUMBO_ASSIGN_OR_RETURN(const auto reference,
                         ReadReference(arguments.reference, arguments.reference_topic));
  RUMBO_ASSIGN_OR_RETURN(LogInput log, LogInput::Open(arguments.input));
  const auto play = [&log](const Send& send) { return log.ForEach("comparing", send); };
  return Score(backend, log.robot(), play, reference, methods);
}

absl::Status ScoreSimulation(int seeds, const Backend& backend, std::vector<Method>& methods) {
  ProgressBar bar("comparing");
  for (int seed = 0; seed < seeds; ++seed) {
    bar.Draw(1.0 * seed / seeds);
    const sim::Scenario scenario = sim::Corridors(DriveType::kDifferential, seed);
    std::vector<TrackPoint> truth;
    const auto play = [&](const Send& send) {
      for (sim::Run run(scenario); !run.done();) {
        for (const Reading& reading : run.Step()) RUMBO_RETURN_IF_ERROR(send(reading));
        // Denser than this, the path's own jitter would lengthen it.
        if (run.truth().stamp % (200 * kMillisecond) == 0)
          truth.push_back({run.truth().stamp, run.truth().pose});
      }
      return absl::OkStatus();
    };
    RUMBO_RETURN_IF_ERROR(Score(backend, scenario.hardware.described, play, truth, methods));
  }
  return absl::OkStatus();
}

absl::Status Compare(const CompareArguments& arguments) {
  const bool simulated = arguments.input.log.empty();
  if (simulated != arguments.reference.empty()) {
    return absl::InvalidArgumentError("give --log and --reference together, or neither");
  }
  RUMBO_ASSIGN_OR_RETURN(const Backend backend, Backend::Connect({.address = ""}));
  std::vector<Method> methods = Methods();
  RUMBO_RETURN_IF_ERROR(simulated ? ScoreSimulation(arguments.seeds, backend, methods)
                                  : ScoreLog(arguments, backend, methods));

  const auto fixed = methods.begin() + kFirstFixed;
  std::ranges::sort(fixed, fixed + kFixedSigmasM.size(), {}, &Method::drift_percent);
  methods.erase(fixed + 1, fixed + kFixedSigmasM.size());
  const double runs = simulated ? arguments.seeds : 1;
  Table table = {{"", "drift over 10 m, %", "heading over 10 m, deg", "aligned RMSE, m"}};
  for (const Method& method : methods) {
    table.push_back({method.name, fmt::format("{:.2f}", method.drift_percent / runs),
                     fmt::format("{:.2f}", method.turn_rad * 180 / kPi / runs),
                     fmt::format("{:.3f}", method.rmse_m / runs)});
  }
  PrintTable(table);
  return absl::OkStatus();
}

}  // namespace

void AddCompare(const Command& rumbo) {
  const Command command = rumbo.Subcommand(
      "compare", "Compare odometry, ICP and their fusion without a map, in simulation or on a log");
  CompareArguments& arguments = command.Runs(Compare);
  arguments.input.Declare(command, "--log");
  command.Option("--reference", arguments.reference,
                 "The log's true path, as CSV, TUM or a ROS bag");
  DeclareReferenceTopic(command, arguments.reference_topic);
  command.Option("--seeds", arguments.seeds, 1, 1000, "Simulated buildings to average over");
}

}  // namespace rumbo::cli
