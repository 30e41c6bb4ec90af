// A new site and a new robot: `rumbo map` and `rumbo calibrate`.

#include <nlohmann/json.hpp>
#include <regex>
#include <sstream>

#include "client/formats/maps/map_files.h"
#include "client/formats/robot_yaml.h"
#include "client/formats/track_files.h"
#include "tests/end_to_end/programs.h"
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

TEST(Commissioning, CalibrationKeepsTheOtherSettings) {
  const Simulated log({"--duration", "60"});
  const Words calibrate = {"calibrate", log.folder.path(), "--robot", log.folder / "robot.yaml",
                           "--out"};
  EXPECT_TRUE(Contains(Rumbo(calibrate + Words{log.folder / "new.yaml"}), "LINEAR MATRIX"));
  const Robot nominal = Value(formats::ReadRobotYaml(log.folder / "robot.yaml"));
  Robot fitted = Value(formats::ReadRobotYaml(log.folder / "new.yaml"));
  EXPECT_NE(fitted.drive, nominal.drive);
  fitted.drive = nominal.drive;
  EXPECT_EQ(fitted, nominal);
  EXPECT_TRUE(Contains(Rumbo(calibrate + Words{log.folder / "robot.yaml"}, 1), "is an input"));
}

}  // namespace
}  // namespace rumbo::test
