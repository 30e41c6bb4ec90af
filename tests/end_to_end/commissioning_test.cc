// A new site and a new robot: `rumbo map` and `rumbo calibrate`.

#include <nlohmann/json.hpp>
#include <regex>
#include <set>
#include <sstream>

#include "client/formats/logs/csv_log.h"
#include "client/formats/maps/grid_files.h"
#include "client/formats/maps/map_files.h"
#include "client/formats/robot_yaml.h"
#include "client/formats/track_files.h"
#include "tests/end_to_end/programs.h"
#include "tests/end_to_end/replica.h"
#include "tests/support/mapping.h"

namespace rumbo::test {
namespace {

TEST(Commissioning, ALogLocalizesOnItsOwnMap) {
  const Simulated log({"--duration", "40"});
  const Scratch out;
  const Words input = {log.folder.path(), "--robot", log.folder / "robot.yaml"};
  Rumbo(Words{"map", "--out", out.path()} + input);
  Rumbo(Words{"replay", "--map", out / "map.yaml", "--start=0,0,0", "--out", out / "again.csv"} +
        input);
  for (const char* track : {"trajectory.csv", "again.csv"}) {
    const auto score = nlohmann::json::parse(
        Rumbo({"eval", out / track, log.folder / "reference.tum", "--align", "--json"}));
    EXPECT_LT(score["position_m"]["rms"], 0.03) << track;
  }
  EXPECT_TRUE(Contains(out.Read("cloud.ply"), "element vertex"));
  EXPECT_TRUE(Contains(Rumbo(Words{"map", "--out", log.folder.path()} + input, 1), "is an input"));
}

TEST(Commissioning, WallLinesAloneMakeAMapAndAreWrittenOut) {
  const Simulated log({"--duration", "40"});
  const Scratch out;
  const std::string summary = Rumbo({"map", log.folder.path(), "--robot", log.folder / "robot.yaml",
                                     "--from-lines", "--out", out.path()});
  EXPECT_TRUE(std::regex_search(summary, std::regex("loop closures +0\n")));
  const auto score = nlohmann::json::parse(
      Rumbo({"eval", out / "trajectory.csv", log.folder / "reference.tum", "--align", "--json"}));
  EXPECT_LT(score["position_m"]["rms"], 0.1);

  const Pose2 start = Value(formats::ReadTrack(log.folder / "reference.tum")).front().pose;
  const OccupancyGrid truth =
      Value(formats::ReadMap(log.folder / "map.yaml", "", [](const auto&) {})).grid.value();
  std::istringstream lines(out.Read("lines.csv").substr(sizeof("x1,y1,x2,y2")));
  int count = 0;
  int on_walls = 0;
  char comma = 0;
  for (Point2 a, b; lines >> a.x >> comma >> a.y >> comma >> b.x >> comma >> b.y; ++count)
    on_walls += IsWall(truth, start * Point2{(a.x + b.x) / 2, (a.y + b.y) / 2}) ? 1 : 0;
  EXPECT_GT(count, 10);
  EXPECT_GT(on_walls, 0.8 * count);
}

TEST(Commissioning, AMapIsMadeOfSeveralLogsAndExtendedByAnother) {
  const Simulated first({"--duration", "40"});
  const Simulated longer({"--duration", "70"});
  const Simulated elsewhere({"--duration", "30", "--site", "corridors"});
  const Scratch out;
  const Words robot = {"--robot", first.folder / "robot.yaml"};
  Process both(Words{Program("rumbo"), "map", first.folder.path(), elsewhere.folder.path(),
                     longer.folder.path(), "--out", out / "both"} +
               robot);
  EXPECT_EQ(both.Wait(), 0);
  EXPECT_TRUE(Contains(both.err(), elsewhere.folder.path() + " is left out")) << both.err();
  EXPECT_TRUE(Contains(out.Read("both/trajectory-3.csv"), "t,x,y,yaw"));

  // The simulator's own map has the frame of the truth.
  const Words extend =
      Words{"map", longer.folder.path(), "--extend", first.folder / "map.yaml", "--out"};
  EXPECT_TRUE(Contains(Rumbo(extend + Words{out / "more"} + robot), "wall cells"));
  const auto score = nlohmann::json::parse(
      Rumbo({"eval", out / "more/trajectory.csv", longer.folder / "reference.tum", "--json"}));
  EXPECT_LT(score["position_m"]["rms"], 0.03);
  EXPECT_TRUE(Contains(Rumbo(extend + Words{first.folder.path()} + robot, 1), "is an input"));
}

TEST(Commissioning, AnAlignedMapGivesPosesInTheSitesCoordinates) {
  const Simulated log;
  const Scratch out;
  const auto align = [&](const std::string& rows, int exit_status) {
    return Rumbo({"maps", "align", out.Write("pairs.csv", "map_x,map_y,site_x,site_y\n" + rows),
                  "--map", log.folder / "map.yaml", "--out", out.path()},
                 exit_status);
  };
  EXPECT_TRUE(Contains(align("0,0,1,1\n", 1), "two or more"));
  EXPECT_TRUE(Contains(align("0,0,0,0\n3,0,3000,0\n", 1), "1000 times as far"));
  EXPECT_TRUE(Contains(align("0,0,0,0\n9,0,0,9\n0,5,5,0\n", 1), "mirror image"));
  // A quarter turn, with each point 2 cm too far out.
  EXPECT_TRUE(Contains(align("10,0,500,210.02\n-10,0,500,189.98\n", 0), "RMS is 0.020 m"));
  const Pose2 site_from_map = {500, 200, kPi / 2};
  Rumbo({"replay", log.folder.path(), "--robot", log.folder / "robot.yaml", "--map",
         out / "map.yaml", "--out", out / "on_site.csv"});
  const TrackPoint last = Value(formats::ReadTrack(out / "on_site.csv")).back();
  const TrackPoint truth = Value(formats::ReadTrack(log.folder / "reference.tum")).back();
  EXPECT_TRUE(Near(last.pose, site_from_map * truth.pose, 0.05, 0.02));
}

Map MapIn(const std::string& folder, std::string* warnings = nullptr) {
  return Value(formats::ReadMap(folder + "/map.yaml", "", [warnings](const std::string& text) {
    ASSERT_NE(warnings, nullptr) << text;
    *warnings += text;
  }));
}

TEST(Commissioning, AMapsPartsTravelTogetherAndLeaveNothingStale) {
  const Simulated log({"--duration", "40", "--reflectors"});
  const Scratch out;
  Rumbo({"map", log.folder.path(), log.folder.path(), "--robot", log.folder / "robot.yaml", "--out",
         out / "made"});
  const Map made = MapIn(out / "made");
  ASSERT_FALSE(made.faces.empty() || made.landmarks.empty());
  Rumbo({"maps", "align", out.Write("pairs.csv", "map_x,map_y,site_x,site_y\n0,0,7,0\n9,0,7,9\n"),
         "--map", out / "made/map.yaml", "--out", out / "aligned"});
  const Map aligned = MapIn(out / "aligned");
  EXPECT_EQ(aligned.faces, made.faces);
  EXPECT_EQ(aligned.landmarks.size(), made.landmarks.size());

  Replica replica({"--store", "sqlite:" + out / "db"});
  const Words server = {"--server", replica.grpc};
  Rumbo(Words{"maps", "put", "site", "--map", out / "aligned/map.yaml"} + server);
  replica.process.reset();
  replica.Start();
  Rumbo(Words{"maps", "get", "site", "--out", out / "got"} + server);
  EXPECT_TRUE(MapIn(out / "got") == aligned);

  // Half of the walls are painted out by hand.
  OccupancyGrid edited = *aligned.grid;
  std::fill_n(edited.cells.begin(), edited.size() / 2, Cell::kFree);
  ASSERT_TRUE(IsOk(formats::WriteMapAs({edited}, out / "edited.yaml")));
  out.Write("got/map.pgm", out.Read("edited.pgm"));
  std::string warnings;
  const std::size_t kept = MapIn(out / "got", &warnings).faces.size();
  EXPECT_TRUE(kept > 0 && kept < aligned.faces.size());
  EXPECT_TRUE(Contains(warnings, "the image has changed around"));

  out.Write("made/notes.txt", "mine");
  Rumbo(Words{"maps", "put", "site", "--map", out / "edited.yaml"} + server);
  Rumbo(Words{"maps", "get", "site", "--out", out / "made"} + server);
  std::set<std::string> names;
  for (const auto& entry : std::filesystem::directory_iterator(out / "made"))
    names.insert(entry.path().filename());
  EXPECT_EQ(names, (std::set<std::string>{"map.pgm", "map.yaml", "notes.txt"}));
}

void WriteLog(const std::vector<Reading>& readings, const Robot& robot, const Scratch& folder) {
  formats::CsvLogWriter log(folder.path());
  for (const Reading& reading : readings) ASSERT_TRUE(IsOk(log.Write(reading)));
  ASSERT_TRUE(IsOk(log.Close()));
  ASSERT_TRUE(IsOk(formats::WriteRobotYaml(robot, folder / "robot.yaml")));
}

sim::Scenario InARoom() {
  sim::Scenario scenario = {.hardware = sim::TypicalHardware(DriveType::kDifferential, 1),
                            .drive_s = 100};
  scenario.route = {{4, 0, kPi / 2}, {4, 4, kPi},      {0, 4, -kPi / 2}, {0, 0, kPi / 2},
                    {0, 4, 0},       {4, 4, -kPi / 2}, {4, 0, kPi},      {}};
  scenario.world.AddBox({2, 2, 0.1}, 9, 7);
  scenario.world.AddBox({2, 2, 0.6}, 1, 1.5);
  scenario.world.AddBox({6, 0, 0}, 1.6, 3);
  scenario.world.AddBox({3, 5.6, 0.3}, 2.5, 1);
  return scenario;
}

TEST(Commissioning, ThePlaceToWhichARobotWasCarriedIsNamedAndMarked) {
  sim::Scenario scenario = InARoom();
  scenario.changes = {{.time_s = 52, .carried_to = Pose2{4, 2, 2}}};
  const Scratch log;
  const Scratch out;
  WriteLog(Record(scenario).readings, scenario.hardware.described, log);
  Rumbo({"map", log.path(), "--robot", log / "robot.yaml", "--out", out.path()});
  const std::string report = out.Read("report.html");
  EXPECT_TRUE(std::regex_search(
      report, std::regex(R"(place 1, at x [34]\.\d, y [12]\.\d: \S+ is cut at 5)")));
  EXPECT_TRUE(Contains(report, R"(<g class="mark">)"));
  EXPECT_FALSE(Contains(report, "place 2"));
}

TEST(Commissioning, ARobotWithOnlyOdometryGetsBothLidarsMountsAndItsControllersFactors) {
  sim::Scenario scenario = InARoom();
  Robot& real = scenario.hardware.described;
  real.lidars.push_back({{-0.3, 0.1, 3}});
  Recording recording = Record(scenario);
  recording.Remove(ReadingKind::kImu);
  // Its wheels are 2% smaller than its controller thinks, and its second lidar is 60 ms late.
  Pose2 odometry;
  Pose2 last;
  for (Reading& reading : recording.readings) {
    const auto* scan = std::get_if<Scan>(&reading.data);
    if (scan != nullptr && scan->lidar == 1) reading.stamp += 60 * kMillisecond;
    if (scan != nullptr) continue;
    const Pose2 truth = recording.TruthAt(reading.stamp);
    odometry = odometry * Exp(Log(Between(std::exchange(last, truth), truth)) * (1 / 0.98));
    reading.data = OdometryPose{odometry};
  }
  std::ranges::stable_sort(recording.readings, {}, &Reading::stamp);
  Robot nominal = {.lidars = real.lidars};
  nominal.lidars[1].robot_from_lidar = {-0.28, 0.09, 3.03};
  const Scratch log;
  WriteLog(recording.readings, nominal, log);
  const std::string printed =
      Rumbo({"calibrate", log.path(), "--robot", log / "robot.yaml", "--out", log / "new.yaml"});
  std::cout << printed;
  std::smatch factor;
  ASSERT_TRUE(std::regex_search(printed, factor,
                                std::regex(R"(radius by (\S+).*\n.*separation by (\S+))")));
  EXPECT_NEAR(std::stod(factor[1]), 0.98, 0.002);
  EXPECT_NEAR(std::stod(factor[2]), 1, 0.002);
  EXPECT_TRUE(Contains(printed, "URDF"));
  const Robot fitted = Value(formats::ReadRobotYaml(log / "new.yaml"));
  EXPECT_FALSE(fitted.drive);
  for (const int i : {0, 1}) {
    EXPECT_TRUE(
        Near(fitted.lidars[i].robot_from_lidar, real.lidars[i].robot_from_lidar, 0.004, 0.002));
    EXPECT_NEAR(fitted.lidars[i].time_offset_s, 0.06 * i, 0.005);
  }
}

TEST(Commissioning, CalibrationKeepsTheOtherSettings) {
  const Simulated log({"--duration", "60"});
  const Words calibrate = {"calibrate", log.folder.path(), "--robot", log.folder / "robot.yaml",
                           "--out"};
  EXPECT_TRUE(Contains(Rumbo(calibrate + Words{log.folder / "new.yaml"}), "LINEAR MATRIX"));
  const Robot nominal = Value(formats::ReadRobotYaml(log.folder / "robot.yaml"));
  Robot fitted = Value(formats::ReadRobotYaml(log.folder / "new.yaml"));
  EXPECT_NE(fitted.drive, nominal.drive);
  EXPECT_TRUE(
      Near(fitted.lidars[0].robot_from_lidar, nominal.lidars[0].robot_from_lidar, 0.01, 0.01));
  fitted.drive = nominal.drive;
  fitted.lidars[0].robot_from_lidar = nominal.lidars[0].robot_from_lidar;
  fitted.lidars[0].time_offset_s = 0;
  fitted.imu.gyro_scale = 1;
  EXPECT_EQ(fitted, nominal);
  EXPECT_TRUE(Contains(Rumbo(calibrate + Words{log.folder / "robot.yaml"}, 1), "is an input"));
}

}  // namespace
}  // namespace rumbo::test
