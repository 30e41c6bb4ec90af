#include <fmt/format.h>

#include "client/cli/drop_counts.h"
#include "client/cli/log_input.h"
#include "client/formats/maps/cloud_file.h"
#include "client/formats/maps/map_files.h"
#include "client/formats/report/report.h"
#include "client/formats/track_files.h"
#include "core/base/status_macros.h"
#include "core/mapping/map_check.h"
#include "core/mapping/mapper.h"

namespace rumbo::cli {
namespace {

constexpr std::size_t kHarmlessRows = 10;  // Even a good map is doubted for a moment.

struct Arguments {
  LogInput::Arguments input;
  std::string out;
  mapping::MapperOptions options;
};

// Returns the trajectory, and warns if the log does not localize on its own map.
absl::StatusOr<std::vector<TrackPoint>> Check(const LogInput::Arguments& input,
                                              const mapping::MappingResult& result) {
  // Its warnings were given the first time.
  RUMBO_ASSIGN_OR_RETURN(LogInput log, LogInput::Open(input, [](const std::string&) {}));
  mapping::MapCheck map_check(log.robot(), result);
  RUMBO_RETURN_IF_ERROR(log.ForEach("checking", [&map_check](const Reading& reading) {
    map_check.Add(reading);
    return absl::OkStatus();
  }));
  if (const std::vector<TrackPoint>& disputed = map_check.disputed();
      disputed.size() > kHarmlessRows) {
    PrintWarning(fmt::format(
        "{}: {} of its {} poses are not found again on the map, the first at x {:.1f}, y {:.1f}; "
        "it may be wrong there, as where walls are doubled or cross",
        input.log, disputed.size(), result.trajectory.size(), disputed.front().pose.x,
        disputed.front().pose.y));
  }
  return map_check.trajectory();
}

absl::Status BuildMap(const Arguments& arguments) {
  const formats::Path folder = arguments.out;
  // A log's folder may hold the map that it was recorded on.
  RUMBO_RETURN_IF_ERROR(arguments.input.CheckOutput(arguments.out));
  RUMBO_ASSIGN_OR_RETURN(LogInput log, LogInput::Open(arguments.input));
  RUMBO_RETURN_IF_ERROR(formats::MakeFolder(folder));
  mapping::Mapper mapper(log.robot(), arguments.options);
  DropCounts drops;
  bool has_fixes = false;
  RUMBO_RETURN_IF_ERROR(log.ForEach("mapping", [&](const Reading& reading) {
    has_fixes |= reading.kind() == ReadingKind::kFix;
    drops.Count(mapper.Add(reading));
    return absl::OkStatus();
  }));
  drops.Warn(arguments.input.log);
  RUMBO_ASSIGN_OR_RETURN(const mapping::MappingResult result, mapper.Finish());
  if (has_fixes && result.fixes == 0)
    PrintWarning(
        "the fixes do not anchor the map: they disagree, or the drive is short beside their error");
  RUMBO_ASSIGN_OR_RETURN(const std::vector<TrackPoint> trajectory, Check(arguments.input, result));

  RUMBO_RETURN_IF_ERROR(formats::WriteMap(result.map, folder));
  // Even if there are none, so that no earlier map's landmarks are left beside this one.
  if (result.map.landmarks.empty())
    RUMBO_RETURN_IF_ERROR(formats::WriteLandmarks({}, folder / "landmarks.csv"));
  RUMBO_RETURN_IF_ERROR(formats::WriteTrack(trajectory, folder / "trajectory.csv"));
  RUMBO_RETURN_IF_ERROR(formats::WriteCloud(result.cloud, folder / "cloud.ply"));
  RUMBO_RETURN_IF_ERROR(formats::WriteReport(
      {.title = arguments.input.log, .estimates = result.keyframes, .map = result.map},
      folder / "report.html"));
  PrintTable({{"keyframes", std::to_string(result.keyframes.size())},
              {"loop closures", std::to_string(result.loop_closures)},
              {"wall lines", std::to_string(result.wall_lines)},
              {"landmarks", std::to_string(result.map.landmarks.size())},
              {"fixes", std::to_string(result.fixes)}});
  return absl::OkStatus();
}

}  // namespace

void AddMap(const Command& rumbo) {
  const Command command = rumbo.Subcommand("map", "Build a map from a recording");
  Arguments& arguments = command.Runs(BuildMap);
  arguments.input.topics.takes_earth_fixes = true;
  arguments.input.Declare(command);
  command.Option("--out", arguments.out, "The folder to write", /*required=*/true);
  command.Option("--resolution", arguments.options.resolution_m, 0.01, 0.5,
                 "A cell's side, in metres");
}

}  // namespace rumbo::cli
