#include <fmt/core.h>

#include "client/cli/command.h"
#include "client/cli/terminal.h"
#include "client/formats/logs/csv_log.h"
#include "client/formats/maps/map_files.h"
#include "client/formats/robot_yaml.h"
#include "client/formats/ros/writing/bag_log_writer.h"
#include "client/formats/track_files.h"
#include "core/base/status_macros.h"
#include "sim/aisles.h"
#include "sim/campus.h"
#include "sim/corridors.h"
#include "sim/ring.h"
#include "sim/variety.h"
#include "sim/warehouse.h"
#include "sim/yard.h"

namespace rumbo::cli {
namespace {

enum class Site { kWarehouse, kCorridors, kAisles, kCampus, kYard, kRing };
constexpr std::array kSiteNames = {"warehouse", "corridors", "aisles", "campus", "yard", "ring"};

struct SimulateArguments {
  Site site = Site::kWarehouse;
  std::string out;
  DriveType drive = DriveType::kDifferential;
  std::uint64_t seed = 0;
  double duration_s = 60;
  double spins_per_s = 0;
  bool exact_wheels = false;
  bool no_people = false;
  bool vary = false;
  bool reflectors = false;
};

// The log goes into the folder, unless it is a bag.
absl::Status Record(const sim::Scenario& scenario, const formats::Path& out,
                    const formats::Path& folder) {
  RUMBO_ASSIGN_OR_RETURN(auto truth, formats::TrackWriter::Create(folder / "reference.tum"));
  formats::CsvLogWriter log(folder);
  std::optional<formats::ros::BagLogWriter> bag;
  if (out != folder) {
    RUMBO_ASSIGN_OR_RETURN(bag,
                           formats::ros::BagLogWriter::Create(out, scenario.hardware.described));
  }
  ProgressBar bar("simulating");
  for (sim::Run run(scenario); !run.done();) {
    const std::vector<Reading> readings = run.Step();
    const Stamp now = run.truth().stamp;
    for (const Reading& reading : readings)
      RUMBO_RETURN_IF_ERROR(bag ? bag->Write(reading, now) : log.Write(reading));
    if (bag) bag->WriteTruth(run.truth().pose, now);
    truth.Write({.stamp = now, .map_from_robot = run.truth().pose});
    bar.Draw(ToSeconds(now) / scenario.drive_s);
  }
  RUMBO_RETURN_IF_ERROR(truth.Close());
  return bag ? bag->Close() : log.Close();
}

absl::Status Simulate(const SimulateArguments& arguments) {
  if (arguments.reflectors && (arguments.site != Site::kWarehouse || arguments.vary))
    return absl::InvalidArgumentError("--reflectors is for the warehouse, without --vary");
  using Maker = std::function<sim::Scenario(DriveType, std::uint64_t)>;
  const std::array<Maker, kSiteNames.size()> makers = {
      [&arguments](DriveType drive, std::uint64_t seed) {
        return sim::Warehouse(drive, seed, seed, {.reflectors = arguments.reflectors});
      },
      sim::Corridors,
      sim::IdenticalAisles,
      sim::Campus,
      sim::Yard,
      [](DriveType drive, std::uint64_t seed) { return sim::Ring(drive, seed); }};
  sim::Scenario scenario =
      makers[static_cast<std::size_t>(arguments.site)](arguments.drive, arguments.seed);
  if (arguments.vary) scenario = sim::Vary(scenario);
  sim::Hardware& hardware = scenario.hardware;
  scenario.drive_s = arguments.duration_s;
  hardware.spins_per_s = arguments.spins_per_s;
  if (arguments.exact_wheels) hardware.described.drive = hardware.drive;
  scenario.has_landmarks = true;
  if (arguments.no_people) scenario.world.walkers.clear();

  const formats::Path out = arguments.out;
  formats::Path folder = out;
  if (formats::ros::BagFile::Takes(out)) folder.replace_extension() += "-truth";
  const std::string start =
      fmt::format("{:.6f},{:.6f},{:.6f}", scenario.start.x, scenario.start.y, scenario.start.yaw);
  RUMBO_RETURN_IF_ERROR(formats::WriteMap(scenario.MakeMap(), folder));
  RUMBO_RETURN_IF_ERROR(formats::WriteRobotYaml(hardware.described, folder / "robot.yaml"));
  RUMBO_RETURN_IF_ERROR(formats::WriteFile(folder / "start.txt", start + "\n"));
  RUMBO_RETURN_IF_ERROR(Record(scenario, out, folder));
  fmt::print(
      "Wrote {0}. To localize on it and score the result:\n"
      "  rumbo replay {0} --robot {1} --map {2} --start={3} --out estimates.csv\n"
      "  rumbo eval estimates.csv {4}\n",
      out.string(), (folder / "robot.yaml").string(), (folder / "map.yaml").string(), start,
      (folder / "reference.tum").string());
  return absl::OkStatus();
}

}  // namespace

void AddSimulate(const Command& rumbo) {
  const Command command =
      rumbo.Subcommand("simulate", "Write a simulated log, with its map and the true path");
  SimulateArguments& arguments = command.Runs(Simulate);
  command.Option("--out", arguments.out, "The folder to write, or NAME.bag or NAME.mcap",
                 /*required=*/true);
  command.Choice("--site", arguments.site, kSiteNames, "Where the robot drives");
  command.Choice("--drive", arguments.drive, kDriveTypeNames, "The robot's wheels");
  command.Option("--seed", arguments.seed, "Picks the site, the robot's faults and the noise");
  command.Option("--duration", arguments.duration_s, 0.1, 86400, "Seconds of driving");
  command.Option("--spins", arguments.spins_per_s, 0, 5, "How often a wheel spins, per second");
  command.Flag("--exact-wheels", arguments.exact_wheels, "Describe the wheels' true sizes");
  command.Flag("--reflectors", arguments.reflectors, "Put reflectors on the warehouse's columns");
  command.Flag("--no-people", arguments.no_people, "Leave the people out");
  command.Flag("--vary", arguments.vary,
               "Also draw the sensors, the speed and the cell size from the seed");
}

}  // namespace rumbo::cli
