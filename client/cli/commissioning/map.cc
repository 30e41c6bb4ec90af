#include <fmt/format.h>

#include "client/cli/logs/drop_counts.h"
#include "client/cli/logs/log_input.h"
#include "client/formats/maps/cloud_file.h"
#include "client/formats/maps/lines_file.h"
#include "client/formats/maps/map_files.h"
#include "client/formats/report/report.h"
#include "client/formats/track_files.h"
#include "core/base/status_macros.h"
#include "core/mapping/front_end.h"
#include "core/mapping/map_check.h"
#include "core/mapping/mapper.h"
#include "core/mapping/tears.h"

namespace rumbo::cli {
namespace {

// Even on a good map, the localizer disputes a few poses.
constexpr std::size_t kHarmlessRows = 10;

struct MapArguments {
  LogInput::Arguments InputOf(std::size_t index) const { return {logs[index], robot, topics}; }

  std::vector<std::string> logs;
  std::string robot;
  formats::TopicOptions topics;
  std::string extend;
  std::optional<PoseReset> start;
  std::string out;
  bool from_lines = false;
  double resolution_m = mapping::MapperOptions().resolution_m;
};

absl::StatusOr<mapping::Trajectory> Reckon(const LogInput::Arguments& input, bool match_scans) {
  RUMBO_ASSIGN_OR_RETURN(LogInput log, LogInput::Open(input));
  DropCounts drops;
  mapping::FrontEnd front_end(log.robot(), match_scans,
                              [&drops](const Notice& notice) { drops.Count(notice); });
  RUMBO_RETURN_IF_ERROR(log.ForEach("mapping", [&front_end](Reading reading) {
    front_end.Add(std::move(reading));
    return absl::OkStatus();
  }));
  mapping::Trajectory trajectory = front_end.Finish();
  drops.Warn(input.log);
  if (trajectory.rows.empty())
    return formats::FileError(input.log, 0,
                              "a map needs scans or sightings, and the log has neither");
  return trajectory;
}

// What the mapper made of the logs, each of which may have been cut into pieces.
struct Mapped {
  struct Piece {
    std::size_t log;
    // Since the log's first scan.
    double from_s;
    double to_s;
  };

  mapping::MappingResult result;
  std::vector<Piece> pieces;  // One for each of the result's paths.
};

// Prints each warning, and keeps it for the report. One with a place is marked there.
struct Findings {
  void Warn(const std::string& text) { PrintWarning(report.warnings.emplace_back(text)); }
  void WarnAt(const Pose2& place, const std::string& text) {
    report.marks.push_back({place.x, place.y});
    Warn(fmt::format("place {}, at x {:.1f}, y {:.1f}: {}", report.marks.size(), place.x, place.y,
                     text));
  }

  formats::Report report;
};

absl::StatusOr<Mapped> Build(const MapArguments& arguments, Findings& findings) {
  std::optional<PreparedMap> base;
  mapping::MapperOptions options = {.resolution_m = arguments.resolution_m};
  options.graph.match_scans = options.graph.poles = !arguments.from_lines;
  if (!arguments.extend.empty()) {
    RUMBO_ASSIGN_OR_RETURN(Map map, formats::ReadWholeMap(arguments.extend, "", PrintWarning));
    if (map.grid) options.resolution_m = map.grid->resolution_m;
    options.base = &base.emplace(std::move(map));
  }
  if (arguments.start) options.start = arguments.start->map_from_robot;
  std::vector<mapping::Trajectory> trajectories;
  Mapped mapped;
  bool has_fixes = false;
  for (std::size_t i = 0; i < arguments.logs.size(); ++i) {
    RUMBO_ASSIGN_OR_RETURN(mapping::Trajectory whole,
                           Reckon(arguments.InputOf(i), options.graph.match_scans));
    has_fixes |= std::ranges::any_of(
        whole.keyframes, [](const mapping::Keyframe& one) { return one.fix.has_value(); });
    const Stamp start = whole.rows.front().stamp;
    const std::size_t first = trajectories.size();
    if (arguments.from_lines) {
      trajectories.push_back(std::move(whole));
    } else {
      std::ranges::move(mapping::CutAtTears(std::move(whole)), std::back_inserter(trajectories));
    }
    for (const mapping::Trajectory& piece : std::span(trajectories).subspan(first)) {
      mapped.pieces.push_back({i, ToSeconds(piece.rows.front().stamp - start),
                               ToSeconds(piece.rows.back().stamp - start)});
    }
  }
  absl::StatusOr<mapping::MappingResult> result = mapping::BuildMap(trajectories, options);
  if (!result.ok())
    return formats::FileError(arguments.extend, 0, std::string(result.status().message()));
  if (has_fixes && result->fixes == 0)
    findings.Warn(
        "the fixes do not anchor the map: they disagree, or the drive is short beside their error");
  if (const auto& grid = result->map.grid; grid && grid->resolution_m > options.resolution_m) {
    findings.Warn(fmt::format("the site is too large for cells of {:g} m, so they are {:g} m",
                              options.resolution_m, grid->resolution_m));
  }
  for (const auto& [earlier, later] : result->open_loops) {
    findings.WarnAt(later,
                    fmt::format("a loop may be open: the robot may have been here before, at "
                                "x {:.1f}, y {:.1f}, but the scans do not tie the two",
                                earlier.x, earlier.y));
  }
  mapped.result = *std::move(result);
  return mapped;
}

// Takes out those pieces of a log that are on the map, and names its tears and what is left out.
std::vector<mapping::MappedPath> TakePieces(Mapped& mapped, std::size_t log,
                                            const std::string& name, Findings& findings) {
  constexpr const char* kWhyLeftOut =
      "no stretch of it is found on the rest of the map beyond doubt; let the drives overlap for "
      "longer, and where the site does not repeat itself";
  std::vector<mapping::MappedPath> taken;
  double reached_s = 0;
  double end_s = 0;
  for (std::size_t i = 0; i < mapped.pieces.size(); ++i) {
    const auto& [own, from_s, to_s] = mapped.pieces[i];
    std::optional<mapping::MappedPath>& path = mapped.result.paths[i];
    if (own != log) continue;
    const double before_s = std::exchange(end_s, to_s);
    if (!path) continue;
    if (path->follows_tear) {
      findings.WarnAt(
          path->start,
          fmt::format("{} is cut at {:.0f} s, as the scans before and after contradict each other; "
                      "the robot was probably carried here{}",
                      name, from_s,
                      before_s > reached_s
                          ? fmt::format(". The part from {:.0f} s to there is left out: {}",
                                        reached_s, kWhyLeftOut)
                          : ""));
    }
    taken.push_back(*std::move(path));
    reached_s = to_s;
  }
  if (taken.empty()) {
    findings.Warn(fmt::format("{} is left out: {}", name, kWhyLeftOut));
  } else if (end_s > reached_s) {
    findings.WarnAt(taken.back().rows.back().pose,
                    fmt::format("{} is cut at {:.0f} s, as the scans before and after contradict "
                                "each other. The rest is left out: {}",
                                name, reached_s, kWhyLeftOut));
  }
  return taken;
}

// Returns the trajectory, and warns if the log does not localize on the map.
absl::StatusOr<std::vector<TrackPoint>> Check(const LogInput::Arguments& input,
                                              const std::shared_ptr<const PreparedMap>& map,
                                              std::span<const mapping::MappedPath> pieces,
                                              Findings& findings) {
  // Its warnings were given the first time.
  RUMBO_ASSIGN_OR_RETURN(LogInput log, LogInput::Open(input, [](const std::string&) {}));
  mapping::MapCheck map_check(log.robot(), map, pieces);
  RUMBO_RETURN_IF_ERROR(log.ForEach("checking", [&map_check](const Reading& reading) {
    map_check.Add(reading);
    return absl::OkStatus();
  }));
  if (const std::vector<TrackPoint>& disputed = map_check.disputed();
      disputed.size() > kHarmlessRows) {
    findings.WarnAt(
        disputed.front().pose,
        fmt::format(
            "{}: {} of its {} poses are not found again on the map, from here on; it may be "
            "wrong here, as where walls are doubled or cross",
            input.log, disputed.size(), map_check.trajectory().size()));
  }
  return map_check.trajectory();
}

// The first log that is on the map gets trajectory.csv, and the rest are numbered as they were
// given.
absl::Status WritePaths(const MapArguments& arguments, Mapped& mapped, Findings& findings) {
  const auto map = mapping::MapCheck::Prepare(mapped.result.map);
  formats::Report& report = findings.report;
  for (std::size_t i = 0; i < arguments.logs.size(); ++i) {
    std::vector<mapping::MappedPath> pieces = TakePieces(mapped, i, arguments.logs[i], findings);
    if (pieces.empty()) continue;
    const bool is_first = report.estimates.empty();
    RUMBO_ASSIGN_OR_RETURN(const std::vector<TrackPoint> rows,
                           Check(arguments.InputOf(i), map, pieces, findings));
    RUMBO_RETURN_IF_ERROR(formats::WriteTrack(
        rows, formats::Path(arguments.out) /
                  (is_first ? "trajectory.csv" : fmt::format("trajectory-{}.csv", i + 1))));
    if (is_first) report.title = arguments.logs[i];
    for (mapping::MappedPath& piece : pieces) {
      (report.estimates.empty() ? report.estimates : report.more_paths.emplace_back()) =
          std::move(piece.keyframes);
    }
  }
  return absl::OkStatus();
}

absl::Status MakeMap(const MapArguments& arguments) {
  const formats::Path folder = arguments.out;
  if (arguments.logs.empty()) return absl::InvalidArgumentError("give at least one LOG");
  if (arguments.start && arguments.extend.empty())
    return absl::InvalidArgumentError("--start is a pose on the map that --extend names");
  if (arguments.from_lines && (arguments.logs.size() > 1 || !arguments.extend.empty()))
    return absl::InvalidArgumentError(
        "--from-lines takes one LOG, and no --extend: only scan matching can tie them");
  // A log's folder may hold the map that it was recorded on.
  for (std::size_t i = 0; i < arguments.logs.size(); ++i)
    RUMBO_RETURN_IF_ERROR(arguments.InputOf(i).CheckOutput(arguments.out));
  RUMBO_RETURN_IF_ERROR(CheckDistinct(folder / "map.yaml", arguments.extend));
  RUMBO_RETURN_IF_ERROR(formats::MakeFolder(folder));
  Findings findings;
  formats::Report& report = findings.report;
  RUMBO_ASSIGN_OR_RETURN(Mapped mapped, Build(arguments, findings));
  mapping::MappingResult& result = mapped.result;

  RUMBO_RETURN_IF_ERROR(formats::WriteMap(result.map, folder));
  // Scripts can count on the file.
  if (result.map.landmarks.empty())
    RUMBO_RETURN_IF_ERROR(
        formats::WriteFile(folder / "landmarks.csv", formats::FormatLandmarks({})));
  RUMBO_RETURN_IF_ERROR(formats::WriteCloud(std::exchange(result.cloud, {}), folder / "cloud.ply"));
  RUMBO_RETURN_IF_ERROR(formats::WriteLines(result.wall_lines, folder / "lines.csv"));
  RUMBO_RETURN_IF_ERROR(WritePaths(arguments, mapped, findings));
  std::size_t keyframes = report.estimates.size();
  for (const std::vector<TrackPoint>& path : report.more_paths) keyframes += path.size();
  Table table = {{"keyframes", std::to_string(keyframes)},
                 {"loop closures", std::to_string(result.loop_closures)},
                 {"loops taken back", std::to_string(result.loops_taken_back)},
                 {"open loops", std::to_string(result.open_loops.size())},
                 {"wall faces", std::to_string(result.map.faces.size())},
                 {"wall lines", std::to_string(result.wall_lines.size())},
                 {"landmarks", std::to_string(result.map.landmarks.size())},
                 {"fixes", std::to_string(result.fixes)}};
  if (!arguments.extend.empty()) {
    const auto gone = std::ranges::count(result.changes, Cell::kOccupied, &CellChange::from);
    table.push_back(
        {"wall cells", fmt::format("{} new, {} gone", std::ssize(result.changes) - gone, gone)});
  }
  report.is_of_mapping = true;
  report.map = std::move(result.map);
  report.changes = std::move(result.changes);
  RUMBO_RETURN_IF_ERROR(formats::WriteReport(report, folder / "report.html"));
  PrintTable(table);
  return absl::OkStatus();
}

}  // namespace

void AddMap(const Command& rumbo) {
  const Command command = rumbo.Subcommand("map", "Build a map from recordings, or extend one");
  MapArguments& arguments = command.Runs(MakeMap);
  arguments.topics.takes_earth_fixes = true;
  command.Option("LOG", arguments.logs,
                 "ROS bags, CARMEN logs, CSV log folders or RAWSEEDS folders, in any order");
  command.Option("--robot", arguments.robot, "The robot's description, robot.yaml");
  command.Option("--out", arguments.out, "The folder to write", /*required=*/true);
  command.Option("--resolution", arguments.resolution_m, 0.01, 0.5,
                 "A cell's side, in metres; an extended map keeps its own");
  command.Option("--extend", arguments.extend,
                 "A map_server map to add to, and to bring up to date");
  command.Option("--start", arguments.start,
                 "Roughly where the first log starts on that map, if it cannot be found there");
  command.Flag("--from-lines", arguments.from_lines,
               "Correct the odometry by wall lines alone, with no scan matching");
  DeclareTopics(command, arguments.topics);
}

}  // namespace rumbo::cli
