#include <fmt/core.h>

#include <algorithm>

#include "client/cli/command.h"
#include "client/cli/simulation/simulated_run.h"
#include "client/cli/terminal.h"
#include "core/base/status_macros.h"
#include "sim/experiments.h"

namespace rumbo::cli {
namespace {

enum class ExperimentName { kCircle, kPoles, kSquare };
constexpr std::array kNames = {"circle", "poles", "square"};

struct ExperimentArguments {
  ExperimentName name = ExperimentName::kCircle;
  int seeds = 10;
  std::string report;
};

// The table, and one run that shows what it is about.
struct Result {
  Table table;
  formats::Report example;
};

std::string Metres(double value) { return fmt::format("{:.3f}", value); }

std::vector<PosePair> During(const std::vector<TrackPoint>& track, const formats::Report& run,
                             double from_s, double to_s = 1e6) {
  std::vector<PosePair> pairs = PairByTime(track, run.reference);
  std::erase_if(pairs, [&](const PosePair& pair) {
    const double time_s = ToSeconds(pair.estimate.stamp - sim::Simulator::kStart);
    return time_s < from_s || time_s >= to_s;
  });
  return pairs;
}

absl::StatusOr<Result> Circle(const Backend& backend, int seeds) {
  Result result = {{{"worst RMSE, m", "distance field", "beam model", "odometry alone"}}};
  for (std::size_t i = 0; i < sim::kCircleRunNames.size(); ++i) {
    const auto kind = static_cast<sim::CircleRun>(i);
    const double from_s = kind == sim::CircleRun::kBadStart ? 2 : 0;
    std::array<double, 3> worst_m = {};
    for (int seed = seeds - 1; seed >= 0; --seed) {
      for (const GridModel model : {GridModel::kBeam, GridModel::kDistanceField}) {
        RUMBO_ASSIGN_OR_RETURN(
            result.example, PlayScenario(backend, sim::Circle(kind, seed), {.grid_model = model}));
        const auto note = [&](const std::vector<TrackPoint>& track, double& worst) {
          worst = std::max(worst, Evaluate(During(track, result.example, from_s)).position_m.rms);
        };
        note(result.example.estimates, worst_m[static_cast<std::size_t>(model)]);
        note(result.example.odometry, worst_m[2]);
      }
    }
    result.table.push_back(
        {sim::kCircleRunNames[i], Metres(worst_m[0]), Metres(worst_m[1]), Metres(worst_m[2])});
  }
  return result;
}

absl::StatusOr<Result> Poles(const Backend& backend, int seeds) {
  Result result = {{{"poles in view", "95% ellipse at the end, long half axis, m", "short, m",
                     "RMSE, m", "mean NEES"}}};
  std::array<std::vector<PosePair>, sim::kPolesInView.size()> phases;
  std::array<Ellipse, sim::kPolesInView.size()> ends = {};
  for (int seed = seeds - 1; seed >= 0; --seed) {
    RUMBO_ASSIGN_OR_RETURN(result.example, PlayScenario(backend, sim::Poles(seed), {}));
    for (std::size_t i = 0; i < phases.size(); ++i) {
      const double begin_s = sim::kPolePhaseS * static_cast<double>(i);
      const auto pairs =
          During(result.example.estimates, result.example, begin_s + 1, begin_s + sim::kPolePhaseS);
      phases[i].insert(phases[i].end(), pairs.begin(), pairs.end());
      const Ellipse end = EllipseOf(*pairs.back().estimate.covariance);
      ends[i].major_m += end.major_m / seeds;
      ends[i].minor_m += end.minor_m / seeds;
    }
  }
  for (std::size_t i = 0; i < phases.size(); ++i) {
    const Evaluation score = Evaluate(phases[i]);
    result.table.push_back({std::to_string(sim::kPolesInView[i]), Metres(ends[i].major_m),
                            Metres(ends[i].minor_m), Metres(score.position_m.rms),
                            fmt::format("{:.1f}", score.pose_nees.mean)});
  }
  return result;
}

absl::StatusOr<Result> Square(const Backend& backend, int seeds) {
  Result result = {
      {{"gain, 1/s", "worst corner on the fused pose, m", "on odometry alone, m", "mean lap, s"}}};
  for (const double gain : {0.4, 1.0, 4.0}) {
    std::array<double, 2> worst_m = {};
    double lap_s = 0;
    for (int seed = seeds - 1; seed >= 0; --seed) {
      for (const Sources sources : {Sources::kOdometry, Sources::kFused}) {
        RUMBO_ASSIGN_OR_RETURN(
            ClosedLoopRun run,
            DriveScenario(backend, sim::SquareAmongPoles(DriveType::kMecanum, seed),
                          {.sources = sources}, {.follower = {.gain_per_s = gain}}));
        double& worst = worst_m[static_cast<std::size_t>(sources)];
        for (const auto& [time_s, miss_m] : run.arrivals) worst = std::max(worst, miss_m);
        if (sources == Sources::kFused) lap_s += run.arrivals.back().first / seeds;
        result.example = std::move(run.report);
      }
    }
    result.table.push_back({fmt::format("{}", gain), Metres(worst_m[0]), Metres(worst_m[1]),
                            fmt::format("{:.1f}", lap_s)});
  }
  return result;
}

absl::Status Experiment(const ExperimentArguments& arguments) {
  RUMBO_ASSIGN_OR_RETURN(const Backend backend, Backend::Connect({.address = ""}));
  const auto index = static_cast<std::size_t>(arguments.name);
  constexpr std::array kRuns = {Circle, Poles, Square};
  RUMBO_ASSIGN_OR_RETURN(Result result, kRuns[index](backend, arguments.seeds));
  PrintTable(result.table);
  result.example.title = kNames[index];
  return arguments.report.empty() ? absl::OkStatus()
                                  : formats::WriteReport(result.example, arguments.report);
}

}  // namespace

void AddExperiment(const Command& rumbo) {
  const Command command =
      rumbo.Subcommand("experiment", "Run a named simulation, and print its table");
  ExperimentArguments& arguments = command.Runs(Experiment);
  command.Choice("NAME", arguments.name, kNames, "Which one");
  command.Option("--seeds", arguments.seeds, 1, 1000, "Runs of each case");
  command.Option("--report", arguments.report,
                 "Write a page about one run of the last case to FILE.html");
}

}  // namespace rumbo::cli
