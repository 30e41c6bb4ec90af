#include <fmt/core.h>

#include "client/cli/logs/log_input.h"
#include "client/formats/maps/map_files.h"
#include "client/formats/text/csv_reader.h"
#include "core/base/status_macros.h"
#include "core/map/map_frames.h"

namespace rumbo::cli {
namespace {

constexpr std::size_t kMostPairs = 10'000;
constexpr double kLeastSpreadM = 0.25;
constexpr double kLargeResidualM = 0.15;
constexpr double kScaleTolerance = 0.05;

struct MapsAlignArguments {
  std::string pairs;
  std::string grid;
  std::string landmarks;
  std::string out;
};

// Each has the point on the map as its estimate, and the site's as its reference.
absl::StatusOr<std::vector<PosePair>> ReadPairs(const formats::Path& path) {
  RUMBO_ASSIGN_OR_RETURN(formats::CsvReader row,
                         formats::CsvReader::Open(path, {"map_x", "map_y", "site_x", "site_y"}));
  std::vector<PosePair> pairs;
  while (row.Next()) {
    pairs.push_back({{.pose = {row.Finite("map_x"), row.Finite("map_y"), 0}},
                     {row.Finite("site_x"), row.Finite("site_y"), 0}});
    if (Distance(pairs.back().estimate.pose, {}) + Distance(pairs.back().reference, {}) > 1e8)
      row.Fail("a point is beyond 1e8 m");
    if (pairs.size() > kMostPairs)
      row.Fail(fmt::format("more than the limit of {} pairs", kMostPairs));
  }
  RUMBO_RETURN_IF_ERROR(row.status());
  if (pairs.size() < 2) return formats::FileError(path, 0, "needs two or more pairs of points");
  return pairs;
}

double Residual(const PosePair& pair, const Pose2& site_from_map) {
  return Distance(site_from_map * pair.estimate.pose, pair.reference);
}

double RmsResidual(const std::vector<PosePair>& pairs) {
  const Pose2 site_from_map = Alignment(pairs);
  double sum_m2 = 0;
  for (const PosePair& pair : pairs) sum_m2 += Square(Residual(pair, site_from_map));
  return std::sqrt(sum_m2 / static_cast<double>(pairs.size()));
}

// Refuses pairs that no shift and turn can explain.
absl::Status CheckShape(std::vector<PosePair> pairs, const formats::Path& path) {
  double on_map_m2 = 0;
  double on_site_m2 = 0;
  for (const PosePair& pair : pairs) {
    on_map_m2 += Square(Distance(pair.estimate.pose, pairs[0].estimate.pose));
    on_site_m2 += Square(Distance(pair.reference, pairs[0].reference));
  }
  if (std::min(on_map_m2, on_site_m2) < Square(kLeastSpreadM) * static_cast<double>(pairs.size()))
    return formats::FileError(path, 0, "its points are too close together to give a direction");
  if (const double scale = std::sqrt(on_site_m2 / on_map_m2);
      std::abs(scale - 1) > kScaleTolerance) {
    return formats::FileError(
        path, 0,
        fmt::format(
            "the site's points are {:.4g} times as far apart as the map's; both must be in metres",
            scale));
  }
  const double rms_m = RmsResidual(pairs);
  for (PosePair& pair : pairs) pair.reference.y *= -1;
  if (rms_m > kLargeResidualM && RmsResidual(pairs) < rms_m / 3)
    return formats::FileError(
        path, 0, "the site's points are a mirror image of the map's; swap site_x and site_y");
  return absl::OkStatus();
}

absl::Status AlignMap(const MapsAlignArguments& arguments) {
  const formats::Path folder = arguments.out;
  RUMBO_RETURN_IF_ERROR(CheckDistinct(folder / "map.yaml", arguments.grid));
  RUMBO_RETURN_IF_ERROR(CheckDistinct(folder / "landmarks.csv", arguments.landmarks));
  RUMBO_ASSIGN_OR_RETURN(const std::vector<PosePair> pairs, ReadPairs(arguments.pairs));
  RUMBO_RETURN_IF_ERROR(CheckShape(pairs, arguments.pairs));
  if (pairs.size() == 2)
    PrintWarning(
        "two pairs also fit a mirror image of the site; a third, off their line, tests that");
  RUMBO_ASSIGN_OR_RETURN(Map map,
                         formats::ReadWholeMap(arguments.grid, arguments.landmarks, PrintWarning));
  if (map == Map{}) return absl::InvalidArgumentError("give --map, --landmarks or both");
  const Pose2 site_from_map = Alignment(pairs);
  map = Transformed(std::move(map), site_from_map);
  if (map.georeference && Distance(site_from_map, {}) > 5e4) {
    PrintWarning("the site's origin is too far from the map for a georeference, which is left out");
    map.georeference.reset();
  }
  RUMBO_RETURN_IF_ERROR(formats::WriteMap(map, folder));

  Table table = {{"PAIR", "SITE_X", "SITE_Y", "RESIDUAL_M"}};
  for (const PosePair& pair : pairs) {
    const double residual_m = Residual(pair, site_from_map);
    if (residual_m > kLargeResidualM)
      PrintWarning(fmt::format("pair {} is off by {:.2f} m; check it, or the map is bent there",
                               table.size(), residual_m));
    table.push_back({std::to_string(table.size()), fmt::format("{:.3f}", pair.reference.x),
                     fmt::format("{:.3f}", pair.reference.y), fmt::format("{:.3f}", residual_m)});
  }
  PrintTable(table);
  fmt::print(
      "the map's origin is at {:.4f},{:.4f},{:.6f} on the site; the residuals' RMS is {:.3f} m\n",
      site_from_map.x, site_from_map.y, site_from_map.yaw, RmsResidual(pairs));
  return absl::OkStatus();
}

}  // namespace

void AddMapsAlign(const Command& maps) {
  const Command command = maps.Subcommand("align", "Put a map's files into the site's coordinates");
  MapsAlignArguments& arguments = command.Runs(AlignMap);
  command.Option("PAIRS", arguments.pairs, "A CSV file with map_x,map_y,site_x,site_y, in metres");
  command.Option("--map", arguments.grid, "A map_server map's YAML file");
  command.Option("--landmarks", arguments.landmarks, "A landmark map's CSV file");
  command.Option("--out", arguments.out, "The folder to write", /*required=*/true);
}

}  // namespace rumbo::cli
