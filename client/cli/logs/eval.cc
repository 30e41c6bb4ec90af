#include "client/cli/command.h"
#include "client/cli/json.h"
#include "client/cli/logs/log_input.h"
#include "client/cli/terminal.h"
#include "client/formats/text/fields.h"
#include "client/formats/track_files.h"
#include "core/base/status_macros.h"

namespace rumbo::cli {
namespace {

constexpr double kDegreesPerRadian = 180 / kPi;

struct EvalArguments {
  std::string estimates;
  std::string reference;
  std::string reference_topic;
  bool align = false;
  bool json = false;
};

struct Measure {
  const char* key;
  const char* label;
  const Statistics& statistics;
  double scale;
};

std::vector<Measure> MeasuresOf(const Evaluation& result) {
  std::vector<Measure> present;
  for (const Measure& measure : std::initializer_list<Measure>{
           {"position_m", "position error, m", result.position_m, 1},
           {"yaw_deg", "heading error, deg", result.yaw_rad, kDegreesPerRadian},
           {"relative_position_m", "position error over 10 m, m", result.relative_position_m, 1},
           {"relative_yaw_deg", "heading error over 10 m, deg", result.relative_yaw_rad,
            kDegreesPerRadian},
           {"drift_percent", "drift over 10 m, %", result.drift_percent, 1},
           {"position_nees", "position NEES (ideal mean 2)", result.position_nees, 1},
           {"pose_nees", "pose NEES (ideal mean 3)", result.pose_nees, 1},
           {"bound_m", "bound on the position, m", result.bound_m, 1},
           {"bound_deg", "bound on the heading, deg", result.bound_rad, kDegreesPerRadian}}) {
    if (measure.statistics.count > 0) present.push_back(measure);
  }
  return present;
}

std::vector<std::pair<const char*, double>> FiguresOf(const Measure& measure) {
  const Statistics& s = measure.statistics;
  const double k = measure.scale;
  return {{"rms", k * s.rms},       {"mean", k * s.mean}, {"min", k * s.min}, {"q1", k * s.q1},
          {"median", k * s.median}, {"q3", k * s.q3},     {"p95", k * s.p95}, {"max", k * s.max}};
}

void PrintAsJson(const Evaluation& result, double matched) {
  Json json = {
      {"poses", result.position_m.count}, {"matched", matched}, {"final_m", result.final_m}};
  if (result.position_nees.count > 0) json["inside_95"] = result.inside_95;
  if (result.bound_m.count > 0) json["beyond_bound"] = result.beyond_bound;
  if (result.tracking) {
    json["tracking"] = *result.tracking;
    json["tracking_but_wrong"] = result.tracking_but_wrong;
  }
  for (const Measure& measure : MeasuresOf(result)) {
    for (const auto& [name, value] : FiguresOf(measure)) json[measure.key][name] = value;
  }
  PrintJson(json);
}

void PrintAsText(const Evaluation& result, double matched) {
  Table table = {{""}};
  for (const Measure& measure : MeasuresOf(result)) {
    table.push_back({measure.label});
    for (const auto& [name, value] : FiguresOf(measure)) {
      if (table.size() == 2) table[0].emplace_back(name);
      table.back().push_back(fmt::format("{:.4f}", value));
    }
  }
  PrintTable(table);
  fmt::print("\n{} reference poses matched ({:.1f}%); the last is {:.4f} m off\n",
             result.position_m.count, 100 * matched, result.final_m);
  if (result.position_nees.count > 0) {
    fmt::print("{:.1f}% of position errors are inside the 95% ellipse\n", 100 * result.inside_95);
  }
  if (result.bound_m.count > 0)
    fmt::print("{:.2f}% of the poses are beyond their bound\n", 100 * result.beyond_bound);
  if (result.tracking) {
    fmt::print("{:.1f}% are TRACKING; {:.1f}% are TRACKING and over 0.5 m off\n",
               100 * *result.tracking, 100 * result.tracking_but_wrong);
  }
}

absl::Status Eval(const EvalArguments& arguments) {
  RUMBO_ASSIGN_OR_RETURN(const auto estimates,
                         formats::ReadTrack(arguments.estimates, PrintWarning));
  RUMBO_ASSIGN_OR_RETURN(const auto reference,
                         ReadReference(arguments.reference, arguments.reference_topic));
  std::vector<PosePair> pairs = PairByTime(estimates, reference);
  if (pairs.empty()) {
    using formats::FormatStamp;
    return absl::InvalidArgumentError(
        fmt::format("no estimate lies within 0.25 s of a reference pose: {} spans {} to {} s, and "
                    "{} spans {} to {} s",
                    arguments.estimates, FormatStamp(estimates.front().stamp),
                    FormatStamp(estimates.back().stamp), arguments.reference,
                    FormatStamp(reference.front().stamp), FormatStamp(reference.back().stamp)));
  }
  std::vector<PosePair> placed = pairs;
  std::erase_if(placed, std::not_fn(&PosePair::has_estimate));
  if (placed.empty())
    return formats::FileError(arguments.estimates, 0,
                              "the robot is SEARCHING throughout, so there is no pose to score");
  if (placed.size() < pairs.size())
    PrintWarning(
        fmt::format("at {} of {} reference poses the robot is SEARCHING; those have no error",
                    pairs.size() - placed.size(), pairs.size()));
  if (arguments.align) Align(Alignment(placed), pairs);
  const double matched = static_cast<double>(pairs.size()) / static_cast<double>(reference.size());
  (arguments.json ? PrintAsJson : PrintAsText)(Evaluate(pairs), matched);
  return absl::OkStatus();
}

}  // namespace

void AddEval(const Command& rumbo) {
  const Command command = rumbo.Subcommand("eval", "Score estimates against a reference");
  EvalArguments& arguments = command.Runs(Eval);
  command.Option("ESTIMATES", arguments.estimates, "A CSV or TUM trajectory");
  command.Option("REFERENCE", arguments.reference, "A CSV or TUM trajectory, or a ROS bag");
  DeclareReferenceTopic(command, arguments.reference_topic);
  command.Flag("--align", arguments.align, "First move the estimates rigidly onto the reference");
  command.Flag("--json", arguments.json, "Print JSON");
}

}  // namespace rumbo::cli
