#include <fmt/core.h>

#include "client/cli/logs/local_run.h"
#include "client/formats/maps/map_files.h"
#include "client/formats/robot_yaml.h"
#include "client/formats/ros/writing/bag_log_writer.h"
#include "core/base/status_macros.h"
#include "core/map/prepared_map.h"

namespace rumbo::cli {
namespace {

struct ExportArguments {
  LogInput::Arguments input;
  std::string map;
  std::optional<PoseReset> start;
  std::string out;
  std::string setup;
};

absl::Status WriteSetup(const LocalRun& run, const formats::Path& folder) {
  RUMBO_RETURN_IF_ERROR(formats::WriteMap(run.map ? run.map->map : Map{}, folder));
  RUMBO_RETURN_IF_ERROR(formats::WriteRobotYaml(run.log.robot(), folder / "robot.yaml"));
  if (!run.start || run.start->is_region()) return absl::OkStatus();
  const auto& [x, y, yaw] = run.start->map_from_robot;
  return formats::WriteFile(folder / "start.txt", fmt::format("{},{},{}\n", x, y, yaw));
}

absl::Status Export(const ExportArguments& arguments) {
  if (formats::Path(arguments.out).extension() != ".mcap")
    return absl::InvalidArgumentError("--out must end in .mcap");
  RUMBO_RETURN_IF_ERROR(arguments.input.CheckOutput(arguments.out));
  RUMBO_ASSIGN_OR_RETURN(Map map, formats::ReadMap(arguments.map, "", PrintWarning));
  RUMBO_ASSIGN_OR_RETURN(LocalRun run,
                         LocalRun::Open(arguments.input, std::move(map), arguments.start));
  if (!arguments.setup.empty()) {
    RUMBO_RETURN_IF_ERROR(
        CheckDistinct(formats::Path(arguments.setup) / "map.yaml", arguments.map));
    RUMBO_RETURN_IF_ERROR(
        arguments.input.CheckOutput(formats::Path(arguments.setup) / "robot.yaml"));
    RUMBO_RETURN_IF_ERROR(WriteSetup(run, arguments.setup));
  }
  RUMBO_ASSIGN_OR_RETURN(auto bag,
                         formats::ros::BagLogWriter::Create(arguments.out, run.log.robot()));
  Stamp now = 0;
  Stamp placed = 0;
  std::size_t sightings = 0;
  bool has_moving_mount = false;
  absl::Status status =
      run.ForEach("exporting", [&](const Reading& reading, const Estimate& estimate) {
        if (now == 0 && run.map && run.map->map.grid)
          bag.WriteGrid(*run.map->map.grid, estimate.stamp);
        now = std::max(now, estimate.stamp);
        const auto* scan = std::get_if<Scan>(&reading.data);
        has_moving_mount |= scan != nullptr && scan->mount;
        if (reading.kind() == ReadingKind::kSightings) {
          ++sightings;
        } else {
          RUMBO_RETURN_IF_ERROR(bag.Write(reading, now));
        }
        if (estimate.status != TrackingStatus::kSearching &&
            (scan != nullptr || now - placed > kSecond / 5)) {
          bag.WriteEstimate(estimate, now);
          placed = now;
        }
        return absl::OkStatus();
      });
  status.Update(bag.Close());
  if (sightings > 0)
    PrintWarning(fmt::format("ROS has no message for sightings, so {} are left out", sightings));
  if (has_moving_mount) PrintWarning("a lidar moves on the robot, but tf has it at one place");
  return status;
}

}  // namespace

void AddExport(const Command& rumbo) {
  const Command command =
      rumbo.Subcommand("export", "Write a recording as MCAP, for RViz, Foxglove and Rerun");
  ExportArguments& arguments = command.Runs(Export);
  arguments.input.Declare(command);
  command.Option("--map", arguments.map,
                 "A map to localize on; a server's recording brings its own");
  command.PoseOptions("--start", arguments.start,
                      "The first pose; without it, the map is searched");
  command.Option("--out", arguments.out, "FILE.mcap", /*required=*/true);
  command.Option("--setup", arguments.setup,
                 "A folder for the map, robot.yaml and start.txt, to edit and replay with");
}

}  // namespace rumbo::cli
