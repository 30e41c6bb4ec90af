// The built programs, run as a user runs them.

#include "tests/end_to_end/programs.h"

#include <csignal>
#include <nlohmann/json.hpp>
#include <sstream>

namespace rumbo::test {
namespace {

using Json = nlohmann::json;

TEST(Programs, SimulateReplayAndEval) {
  const Simulated log({"--duration", "20", "--drive", "mecanum", "--seed", "3", "--spins", "0.2"});
  const std::string out = log.folder / "estimates.csv";
  EXPECT_TRUE(Contains(Rumbo(log.replay + Words{"--map", log.folder / "map.yaml", "--out", out}),
                       "0 dropped"));
  const Words eval = {"eval", out, log.folder / "reference.tum"};
  const Json score = Json::parse(Rumbo(eval + Words{"--json"}));
  EXPECT_EQ(score["matched"], 1);
  EXPECT_LT(score["position_m"]["rms"], 0.02);
  EXPECT_GT(score["tracking"], 0.99);
  EXPECT_TRUE(Contains(Rumbo(eval + Words{"--align"}), "drift over 10 m"));
}

TEST(Programs, ReplayFindsTheRobotWithNoStartOrARoughOne) {
  Simulated log;
  log.replay.back() = "--map=" + log.folder / "map.yaml";
  for (const Words& hint : {Words{}, Words{"--near=-3,-6,4"}}) {
    const std::string summary = Rumbo(log.replay + hint + Words{"--out", log.folder / "e.csv"});
    EXPECT_TRUE(Contains(summary, "SEARCHING"));
    EXPECT_LT(Json::parse(Rumbo({"eval", log.folder / "e.csv", log.folder / "reference.tum",
                                 "--json"}))["final_m"],
              0.03);
  }
}

TEST(Programs, TheDemoBeatsOdometryForEveryRobot) {
  std::istringstream table(Rumbo({"demo", "--robots", "2", "--duration", "40"}));
  int robots = 0;
  for (std::string line; std::getline(table, line);) {
    if (!line.starts_with("demo-")) continue;
    std::string word;
    double fused = 1;
    double odometry = 0;
    std::istringstream(line) >> word >> word >> fused >> word >> word >> word >> word >> odometry;
    EXPECT_LT(fused, 0.02) << line;
    EXPECT_GT(odometry, 0.1) << line;
    ++robots;
  }
  EXPECT_EQ(robots, 2);
}

TEST(Programs, TheReportIsOnePageWithTheScoresOfEval) {
  Simulated log({"--duration", "30"});
  std::filesystem::create_directory_symlink(log.folder.path(), log.folder / "<b>run");
  log.replay[1] = log.folder / "<b>run";
  const std::string reference = log.folder / "reference.tum";
  for (const Words& map : {Words{}, Words{"--map", log.folder / "map.yaml"}}) {
    Rumbo(log.replay + map +
          Words{"--report", log.folder / "r.html", "--reference", reference, "--out",
                log.folder / "e.csv"});
    const std::string page = log.folder.Read("r.html");
    for (const char* part :
         {"&lt;b&gt;run", "data:image/png", "<ellipse", "line odometry", "line reference",
          "Error over time", "Position error over 10 m", "Match score and status", "band TRACKING",
          "moment m50", "#m50:checked"}) {
      EXPECT_NE(page.find(part), std::string::npos) << part;
    }
    for (const char* part : {"<b>run", "http:", "<script", "nan "})
      EXPECT_EQ(page.find(part), std::string::npos) << part;
    const double rmse_m = Json::parse(
        Rumbo({"eval", log.folder / "e.csv", reference, "--json"}))["position_m"]["rms"];
    EXPECT_NEAR(std::stod(page.substr(page.rfind("<b>", page.find("<small>RMSE")) + 3)), rmse_m,
                0.002);
  }
}

TEST(Programs, AMapsStatedErrorReachesTheEllipseThroughTheServer) {
  const Simulated log({"--duration", "2"});
  const std::string yaml = log.folder.Read("map.yaml");
  const Words replay = log.replay + Words{"--map", log.folder / "map.yaml"};
  log.folder.Write("map.yaml", yaml + "error_m: 0.2\n");
  const std::string summary = Rumbo(replay);
  EXPECT_GT(std::stod(summary.substr(summary.find("(sigma ") + 7)), 0.05);
  log.folder.Write("map.yaml", yaml + "error_m: -1\n");
  EXPECT_TRUE(Contains(Rumbo(replay, 1), "error_m"));
}

TEST(Programs, BadInputGivesItsPlaceAndANonZeroExit) {
  const Simulated log({"--duration", "1"});
  EXPECT_TRUE(Contains(Rumbo({"replay", log.folder.path()}, 1), "--robot must describe the drive"));
  EXPECT_TRUE(Contains(Rumbo({"replay", log.folder.path(), "--start=1,2"}, 2), "X,Y,YAW"));
  EXPECT_TRUE(Contains(Rumbo(log.replay + Words{"--out", log.folder / "imu.csv"}, 1),
                       "will not be overwritten"));
  EXPECT_TRUE(
      Contains(Rumbo(log.replay + Words{"--map-id", "moon"}, 1), "\"moon\" is not on the server"));

  log.folder.Write("imu.csv", "t,gyro_z\n1.01,0\n2,0\n3,0\n3.5,fast\n");
  EXPECT_TRUE(Contains(Rumbo(log.replay + Words{"--out", log.folder / "out.tum"}, 1),
                       "imu.csv:5: gyro_z is \"fast\""));
  EXPECT_TRUE(Contains(log.folder.Read("out.tum"), "\n2.000000 ")) << "what came before is kept";
}

TEST(Programs, AServerIsManagedFromTheCommandLineAndStopsCleanlyOnSigterm) {
  const Scratch state;
  Process server({Program("rumbo-server"), "--http", "127.0.0.1:0"},
                 {"RUMBO_LISTEN=127.0.0.1:0", "XDG_STATE_HOME=" + state.path()});
  const Words at = {"--server", server.AwaitLog("serving gRPC on ")};
  const Simulated log;
  Rumbo(Words{"maps", "put", "site", "--map", log.folder / "map.yaml"} + at);
  EXPECT_EQ(Json::parse(Rumbo(Words{"maps", "list", "--json"} + at))[0]["map_id"], "site");
  Rumbo(Words{"maps", "get", "site", "--out", log.folder / "copy"} + at);
  EXPECT_EQ(log.folder.Read("copy/map.pgm"), log.folder.Read("map.pgm"));

  Rumbo(log.replay + at + Words{"--map-id", "site", "--id", "r1"});
  EXPECT_TRUE(Contains(Rumbo(Words{"sessions", "list"} + at), "site@1  TRACKING"));
  const Json wheels = Json::parse(
      Rumbo(Words{"sessions", "get", "r1", "--json"} + at))["calibration"]["forward_scale_error"];
  EXPECT_NE(wheels["value"], 0);
  EXPECT_TRUE(Within(wheels["sigma"].get<double>(), 1e-4, 0.019));
  Rumbo(Words{"sessions", "set-pose", "r1", "--pose=-1,2,3"} + at);
  EXPECT_EQ(Json::parse(Rumbo(Words{"sessions", "get", "r1", "--json"} + at))["estimate"]["x_m"],
            -1);
  Rumbo(Words{"sessions", "close", "r1"} + at);
  const Simulated elsewhere({"--duration", "1", "--seed", "7"});
  for (const Simulated* each : {&log, &elsewhere})
    Rumbo(each->replay + at + Words{"--map", each->folder / "map.yaml"});
  EXPECT_EQ(Json::parse(Rumbo(Words{"maps", "list", "--json"} + at)).size(), 3)
      << "an upload replaces no other map";

  Process example({Program("rumbo-example-robot"), at[1]});
  Process watch(Words{Program("rumbo"), "sessions", "watch"} + at);
  EXPECT_EQ(example.Wait(), 0) << example.err();
  EXPECT_TRUE(Contains(example.out(), "TRACKING at "));
  EXPECT_TRUE(Contains(watch.out(), "example  TRACKING"));

  Process live(Words{Program("rumbo")} + log.replay + at + Words{"--rate", "1", "--id", "live"});
  server.AwaitLog("robot \"live\"");
  server.Signal(SIGTERM);
  EXPECT_EQ(server.Wait(), 0);
  EXPECT_EQ(live.AwaitLog("reconnecting: "), "the server is stopping");
  EXPECT_EQ(watch.Wait(), 1);
  EXPECT_TRUE(state.Read("rumbo/rumbo.db").starts_with("SQLite"));
  EXPECT_TRUE(
      Contains(Rumbo(Words{"maps", "delete", "site"} + at, 1), "no answer from the server at"));
}

}  // namespace
}  // namespace rumbo::test
