// Weak places, and the acceptance report.

#include "client/cli/commissioning/log_survey.h"
#include "client/cli/fleet/maps.h"
#include "client/formats/files.h"
#include "client/formats/report/acceptance.h"
#include "client/formats/report/site_picture.h"
#include "client/formats/text/csv_reader.h"
#include "client/sdk/fleet_client.h"
#include "core/base/statistics.h"
#include "core/base/status_macros.h"
#include "core/map/quality.h"
#include "server/clock.h"

namespace rumbo::cli {
namespace {

struct QualityArguments {
  MapSource map;
  LogSurvey::Arguments log;
  double range_m = LidarKind().range_m;
  double view_deg = 360;
  int beams = static_cast<int>(LidarKind().beams);
  double sigma_m = LidarKind().range_sigma_m;
  double tolerance_m = AcceptanceQuery().tolerance_m;
  double tolerance_deg = 1;
  std::string surveyed;
  std::string out;
  bool json = false;

  LidarKind lidar() const {
    return {range_m, view_deg * kPi / 180, static_cast<std::uint32_t>(beams), sigma_m};
  }
  bool is_local() const { return map.is_file() || !log.input.log.empty(); }
  absl::Status CheckOutput() const {
    for (const std::string& input : {map.name, surveyed})
      RUMBO_RETURN_IF_ERROR(CheckDistinct(out, input));
    return log.input.CheckOutput(out);
  }
};

MapQuality QualityOf(const Map& map, const Survey& survey, const LidarKind& lidar) {
  return {PredictQuality(PreparedMap(map), lidar), survey.Places(), survey.Culprits(map)};
}

Json QualityJson(const MapQuality& quality) {
  Json json = {{"spacing_m", quality.predicted.spacing_m}};
  for (const char* list : {"predicted", "twins", "measured", "culprits"})
    json[list] = Json::array();
  for (const auto& [at, error_m] : quality.predicted.places)
    json["predicted"].push_back({{"x_m", at.x}, {"y_m", at.y}, {"error_m", error_m}});
  for (const auto& [at, other] : quality.predicted.twins)
    json["twins"].push_back(
        {{"x_m", at.x}, {"y_m", at.y}, {"other_x_m", other.x}, {"other_y_m", other.y}});
  for (const auto& [at, samples, bound_m, fit, losses] : quality.measured)
    json["measured"].push_back({{"x_m", at.x},
                                {"y_m", at.y},
                                {"samples", samples},
                                {"bound_m", bound_m},
                                {"fit", fit},
                                {"losses", losses}});
  for (const auto& [robot_id, at, detail] : quality.culprits) {
    json["culprits"].push_back({{"robot_id", robot_id}, {"detail", detail}});
    if (at) json["culprits"].back().update({{"x_m", at->x}, {"y_m", at->y}});
  }
  return json;
}

absl::Status Quality(const QualityArguments& arguments) {
  RUMBO_RETURN_IF_ERROR(arguments.CheckOutput());
  const MapSource& source = arguments.map;
  RUMBO_ASSIGN_OR_RETURN(const Map map, source.Load());
  RUMBO_ASSIGN_OR_RETURN(const LogSurvey surveyed, LogSurvey::Of(arguments.log, map));
  RUMBO_ASSIGN_OR_RETURN(const MapQuality quality,
                         arguments.is_local()
                             ? QualityOf(map, surveyed.survey, arguments.lidar())
                             : FleetClient(source.server)
                                   .GetMapQuality(source.name, source.version, arguments.lidar()));
  formats::Overlay overlay = {.quality = &quality};
  Table table = {{"", "WEAK PLACE", "WHY"}};
  const auto add = [&](const Point2& at, const std::string& why) {
    overlay.marks.push_back(at);
    table.push_back(
        {std::to_string(overlay.marks.size()), fmt::format("{:.1f},{:.1f}", at.x, at.y), why});
  };
  for (const auto& [at, why] : formats::WeakPlacesOf(quality)) add(at, why);
  for (const auto& [robot_id, at, detail] : quality.culprits)
    at ? add(*at, "measured: " + detail)
       : PrintWarning(fmt::format("robot \"{}\": {}", robot_id, detail));
  if (!arguments.out.empty())
    RUMBO_RETURN_IF_ERROR(formats::WriteFile(arguments.out, formats::DrawSite(map, overlay)));
  if (arguments.json) {
    PrintJson(QualityJson(quality));
    return absl::OkStatus();
  }
  std::vector<double> errors_m;
  errors_m.reserve(quality.predicted.places.size());
  for (const PredictedPlace& place : quality.predicted.places) errors_m.push_back(place.error_m);
  const Statistics errors = Summarize(std::move(errors_m));
  fmt::print(
      "predicted at {} places: a median error of {:.3f} m, and at worst {:.3f} m; measured at {}\n",
      errors.count, errors.median, errors.max, quality.measured.size());
  if (table.size() > 1) PrintTable(table, 3);
  return absl::OkStatus();
}

absl::StatusOr<std::vector<SurveyedArrival>> ReadSurveyed(const formats::Path& path,
                                                          const Map& map) {
  RUMBO_ASSIGN_OR_RETURN(formats::CsvReader row,
                         formats::CsvReader::Open(path, {"robot", "station", "x", "y", "yaw"}));
  std::vector<SurveyedArrival> all;
  while (row.Next()) {
    all.push_back({std::string(row.Text("robot")),
                   std::string(row.Text("station")),
                   {row.Finite("x"), row.Finite("y"), row.Finite("yaw")},
                   row.Optional("t").value_or(0)});
    const std::string fault(formats::Validate({.surveyed = {all.back()}}, map).message());
    if (!fault.empty()) row.Fail(fault.substr(fault.find(": ") + 2));
    if (all.size() > kMaxSurveyedArrivals)
      row.Fail(fmt::format("more than the limit of {} arrivals", kMaxSurveyedArrivals));
  }
  RUMBO_RETURN_IF_ERROR(row.status());
  return all;
}

absl::Status Report(const QualityArguments& arguments) {
  RUMBO_RETURN_IF_ERROR(arguments.CheckOutput());
  const MapSource& source = arguments.map;
  RUMBO_ASSIGN_OR_RETURN(const Map map, source.Load());
  AcceptanceQuery query = {source.name,
                           arguments.tolerance_m,
                           arguments.tolerance_deg * kPi / 180,
                           {},
                           arguments.lidar()};
  if (!arguments.surveyed.empty()) {
    RUMBO_ASSIGN_OR_RETURN(query.surveyed, ReadSurveyed(arguments.surveyed, map));
  }
  if (!arguments.is_local()) {
    if (source.version != 0)
      return absl::InvalidArgumentError("the fleet's report is of the latest version");
    RUMBO_ASSIGN_OR_RETURN(const std::string html,
                           FleetClient(source.server).GetAcceptanceReport(query));
    return formats::WriteFile(arguments.out, html);
  }
  RUMBO_ASSIGN_OR_RETURN(const LogSurvey surveyed, LogSurvey::Of(arguments.log, map));
  return formats::WriteFile(arguments.out,
                            formats::AcceptancePage({query,
                                                     {source.name, source.version},
                                                     map,
                                                     surveyed.survey,
                                                     QualityOf(map, surveyed.survey, query.lidar),
                                                     server::UnixSeconds()}));
}

absl::Status ResetSurvey(const QualityArguments& arguments) {
  return FleetClient(arguments.map.server).ResetSurvey(arguments.map.name);
}

}  // namespace

void AddMapsQuality(const Command& maps) {
  const auto declare = [](const Command& command,
                          absl::Status (*run)(const QualityArguments&)) -> QualityArguments& {
    QualityArguments& arguments = command.Runs(run);
    arguments.map.Declare(command);
    const Command lidar = command.Group("The lidar to predict for");
    lidar.Option("--lidar-range", arguments.range_m, 0.5, 200, "In metres");
    lidar.Option("--lidar-view", arguments.view_deg, 6, 360, "In degrees");
    lidar.Option("--lidar-beams", arguments.beams, 8, kMaxBeams, "In a scan");
    lidar.Option("--lidar-sigma", arguments.sigma_m, 1e-4, 1, "Of one range, in metres");
    arguments.log.Declare(command);
    return arguments;
  };
  const Command quality =
      maps.Subcommand("quality", "List a map's weak places, as predicted and as measured");
  QualityArguments& judged = declare(quality, Quality);
  quality.Option("--out", judged.out, "Draw them to FILE.svg");
  quality.Flag("--json", judged.json, "Print every place, as JSON");
  const Command report = maps.Subcommand("report", "Write an acceptance report");
  QualityArguments& reported = declare(report, Report);
  report.Option("--out", reported.out, "FILE.html", /*required=*/true);
  report.Option("--tolerance", reported.tolerance_m, 1e-4, 0.3, "Of an arrival, in metres");
  report.Option("--tolerance-deg", reported.tolerance_deg, 1e-3, 17, "Of its heading");
  report.Option("--surveyed", reported.surveyed,
                "A CSV file with robot,station,x,y,yaw and optionally t, as measured from outside");
  const Command reset =
      maps.Subcommand("reset-survey", "Forget what the fleet has measured on a map");
  QualityArguments& forgotten = reset.Runs(ResetSurvey);
  reset.ServerOptions(forgotten.map.server);
  reset.Option("MAP", forgotten.map.name, "The map's id");
}

}  // namespace rumbo::cli
