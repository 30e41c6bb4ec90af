#include <fmt/core.h>

#include "client/cli/fleet/maps.h"
#include "client/cli/logs/log_input.h"
#include "client/formats/maps/map_files.h"
#include "client/formats/text/csv_reader.h"
#include "client/sdk/fleet_client.h"
#include "core/base/status_macros.h"
#include "core/map/map_edits.h"
#include "core/map/map_frames.h"

namespace rumbo::cli {
namespace {

struct MapsAlignArguments {
  std::string pairs;
  std::string grid;
  std::string landmarks;
  std::string out;
  Endpoint server;
  MapEdits on_server;
};

absl::StatusOr<std::vector<PointPair>> ReadPairs(const formats::Path& path) {
  RUMBO_ASSIGN_OR_RETURN(formats::CsvReader row,
                         formats::CsvReader::Open(path, {"map_x", "map_y", "site_x", "site_y"}));
  std::vector<PointPair> pairs;
  while (row.Next()) {
    const auto& [on_map, on_site] = pairs.emplace_back(PointPair{
        {row.Finite("map_x"), row.Finite("map_y")}, {row.Finite("site_x"), row.Finite("site_y")}});
    if (Norm(on_map.x, on_map.y) + Norm(on_site.x, on_site.y) > 1e8)
      row.Fail("a point is beyond 1e8 m");
    if (pairs.size() > kMaxPointPairs)
      row.Fail(fmt::format("more than the limit of {} pairs", kMaxPointPairs));
  }
  RUMBO_RETURN_IF_ERROR(row.status());
  return pairs;
}

absl::Status AlignFiles(const MapsAlignArguments& arguments, const MapEdit& edit) {
  const formats::Path folder = arguments.out;
  RUMBO_RETURN_IF_ERROR(CheckDistinct(folder / "map.yaml", arguments.grid));
  RUMBO_RETURN_IF_ERROR(CheckDistinct(folder / "landmarks.csv", arguments.landmarks));
  RUMBO_ASSIGN_OR_RETURN(const Map map,
                         formats::ReadWholeMap(arguments.grid, arguments.landmarks, PrintWarning));
  if (map == Map{}) return absl::InvalidArgumentError("give --map, --landmarks or both");
  RUMBO_ASSIGN_OR_RETURN(const Map moved, Edited(map, {&edit, 1}));
  if (map.georeference && !moved.georeference)
    PrintWarning("the site's origin is too far from the map for a georeference, which is left out");
  return formats::WriteMap(moved, folder);
}

absl::Status AlignMap(const MapsAlignArguments& arguments) {
  MapEdits edits = arguments.on_server;
  if (edits.map_id.empty() ? arguments.out.empty()
                           : !(arguments.grid + arguments.landmarks + arguments.out).empty())
    return absl::InvalidArgumentError("give a map's files and --out, or else --map-id");
  RUMBO_ASSIGN_OR_RETURN(const std::vector<PointPair> pairs, ReadPairs(arguments.pairs));
  const absl::StatusOr<Pose2> site_from_map = FitFrame(pairs);
  if (!site_from_map.ok())
    return formats::FileError(arguments.pairs, 0, std::string(site_from_map.status().message()));
  if (pairs.size() == 2)
    PrintWarning(
        "two pairs also fit a mirror image of the site; a third, off their line, tests that");
  edits.edits = {AlignToSite{pairs}};
  RUMBO_RETURN_IF_ERROR(edits.map_id.empty()
                            ? AlignFiles(arguments, edits.edits[0])
                            : FleetClient(arguments.server).EditMap(edits).status());

  Table table = {{"PAIR", "SITE_X", "SITE_Y", "RESIDUAL_M"}};
  double sum_m2 = 0;
  for (const auto& [on_map, on_site] : pairs) {
    const Point2 moved = *site_from_map * on_map;
    const double residual_m = Norm(moved.x - on_site.x, moved.y - on_site.y);
    sum_m2 += Square(residual_m);
    if (residual_m > kLargeResidualM)
      PrintWarning(fmt::format("pair {} is off by {:.2f} m; check it, or the map is bent there",
                               table.size(), residual_m));
    table.push_back({std::to_string(table.size()), fmt::format("{:.3f}", on_site.x),
                     fmt::format("{:.3f}", on_site.y), fmt::format("{:.3f}", residual_m)});
  }
  PrintTable(table);
  fmt::print(
      "the map's origin is at {:.4f},{:.4f},{:.6f} on the site; the residuals' RMS is {:.3f} m\n",
      site_from_map->x, site_from_map->y, site_from_map->yaw,
      std::sqrt(sum_m2 / static_cast<double>(pairs.size())));
  return absl::OkStatus();
}

}  // namespace

void AddMapsAlign(const Command& maps) {
  const Command command = maps.Subcommand("align", "Put a map into the site's coordinates");
  MapsAlignArguments& arguments = command.Runs(AlignMap);
  command.Option("PAIRS", arguments.pairs, "A CSV file with map_x,map_y,site_x,site_y, in metres");
  command.Option("--map", arguments.grid, "A map_server map's YAML file");
  command.Option("--landmarks", arguments.landmarks, "A landmark map's CSV file");
  command.Option("--out", arguments.out, "The folder to write");
  command.Option("--map-id", arguments.on_server.map_id,
                 "A server's map instead, which gets a new version");
  command.Option("--map-version", arguments.on_server.version,
                 "That the points are of; 0 is the latest");
  DeclareVersionOptions(command, arguments.on_server.options);
  command.ServerOptions(arguments.server);
}

}  // namespace rumbo::cli
