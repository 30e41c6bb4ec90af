// Commissioning a site from the command line, on files and on a server.

#include <nlohmann/json.hpp>

#include "absl/strings/str_cat.h"
#include "client/formats/maps/map_files.h"
#include "tests/end_to_end/programs.h"
#include "tests/server/served.h"
#include "tests/support/mapping.h"

namespace rumbo::test {
namespace {

// A robot stands for 6 s, and then drives. Its recording is the log.
class SiteCommands : public Served {
 protected:
  SiteCommands() {
    scenario = ShortDrive(30, DriveType::kDifferential, 0);
    scenario.rest_before_s = 6;
    Restart({.record_mb = 8});
    const Listener robot(endpoint(), Config());
    EXPECT_TRUE(IsOk(robot.Play(Record(scenario).readings)));
    EXPECT_TRUE(IsOk(robot->AwaitDurable(kLongWait)));
    folder.Write("log", Value(fleet().GetRecording("robot")));
    Maps({"get", "site", "--out", folder / "old"});
  }

  std::string Maps(const Words& words, int exit_status = 0) const {
    return Rumbo(Words{"maps"} + words + Words{"--server", server->address()}, exit_status);
  }
  void Edit(const std::string& map, const Words& options) const {
    Maps(Words{"zone", map, "- a: \"b\" #c", "--kind", "excluded", "--polygon", "10,0 13,0 13,3"} +
         options);
    Maps(Words{"erase", map, "--polygon", "11,4 13,4 13,7 11,7"} + options);
    Maps(Words{"draw", map, "--points", "-13,-3 -11,-3"} + options);
    Maps(Words{"station", map, "dock", "--log", folder / "log"} + options);
  }
  static Map Read(const std::string& path) {
    return Value(
        formats::ReadMap(path, "", [](const std::string& warning) { ADD_FAILURE() << warning; }));
  }

  const Scratch folder;
};

TEST_F(SiteCommands, FilesAndAServerGetTheSameEdits) {
  const std::string file = folder / "new/map.yaml";
  Maps({"get", "site", "--out", folder / "new"});
  Edit(file, {"--out", folder / "new"});
  Edit("site", {"--note", "at handover"});
  const Map map = Read(file);
  EXPECT_EQ(map, Value(fleet().GetMap("site")));
  EXPECT_EQ(map.zones.at(0).name, "- a: \"b\" #c");
  EXPECT_TRUE(IsWall(map.grid.value(), {-12, -3}));
  EXPECT_TRUE(Near(map.stations.at(0).pose, scenario.start, 0.03, 0.01));
  EXPECT_TRUE(Contains(Maps({"history", "site"}), "at handover"));
  EXPECT_TRUE(Contains(Maps({"show", file, "--out", folder / "map.svg"}), "excluded"));
  EXPECT_TRUE(
      Contains(Maps({"diff", file, "--old", folder / "old/map.yaml", "--out", folder / "diff.svg"}),
               "dock"));
  EXPECT_TRUE(Contains(folder.Read("diff.svg"), "<svg"));
  EXPECT_TRUE(Contains(
      Maps({"rehearse", file, "--old", folder / "old/map.yaml", "--log", folder / "log"}), "dock"));
  EXPECT_TRUE(Contains(
      Maps({"zone", file, "tie", "--polygon", "0,0 2,2 2,0 0,1", "--out", folder / "new"}, 1),
      "crosses itself"));
  EXPECT_EQ(Read(file), map);

  const std::string pairs =
      folder.Write("pairs.csv", "map_x,map_y,site_x,site_y\n0,0,100,50\n10,0,100,60\n");
  Maps({"align", pairs, "--map", file, "--out", folder / "aligned"});
  EXPECT_TRUE(Near(Read(folder / "aligned/map.yaml").stations.at(0).pose,
                   Pose2{100, 50, kPi / 2} * map.stations[0].pose, 1e-4, 1e-5));
  Rumbo({"replay", folder / "log", "--map", folder / "aligned/map.yaml", "--start", "dock",
         "--stations", folder / "stations.csv"});
  EXPECT_TRUE(Contains(folder.Read("stations.csv"), "dock"));
}

TEST_F(SiteCommands, AReportIsMadeOfALogAndHoldsSurveyedArrivalsToTheTolerance) {
  Maps({"station", folder / "old/map.yaml", "dock", "--log", folder / "log", "--out",
        folder / "old"});
  const Words source = {folder / "old/map.yaml", "--log", folder / "log"};
  const auto quality = nlohmann::json::parse(Maps(Words{"quality", "--json"} + source));
  EXPECT_GT(quality.dump().size(), 10'000);
  const Pose2 dock = Read(source[0]).stations.at(0).pose;
  const auto report = [&](double off_m) {
    const std::string surveyed = folder.Write(
        "surveyed.csv", absl::StrCat("robot,station,x,y,yaw\ntug,dock,", dock.x + off_m, ",",
                                     dock.y, ",", dock.yaw, "\n"));
    Maps(Words{"report", "--surveyed", surveyed, "--out", folder / "report.html"} + source);
    return folder.Read("report.html");
  };
  EXPECT_FALSE(Contains(report(0.004), "verdict fail"));
  EXPECT_TRUE(Contains(report(0.02), "verdict fail"));
}

TEST(SiteFiles, AViewWithNoRowsIsNamedAlsoFromAFileInCapitals) {
  const Scratch folder;
  std::filesystem::copy(Source("tests/compatibility/v3/map"), folder.path());
  std::filesystem::rename(folder / "map.yaml", folder / "MAP.YAML");
  folder.Write("views.csv", "view,x1,y1,x2,y2\n");
  Process show({Program("rumbo"), "maps", "show", folder / "MAP.YAML"});
  EXPECT_EQ(show.Wait(), 0);
  EXPECT_TRUE(Contains(show.err(), "views.csv: no row has view 2"));
}

}  // namespace
}  // namespace rumbo::test
