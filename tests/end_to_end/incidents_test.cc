// From a robot's loss at night to a remedy in the morning.

#include "tests/end_to_end/browser.h"
#include "tests/end_to_end/programs.h"
#include "tests/server/served.h"

namespace rumbo::test {
namespace {

// A robot is carried away after 40 s.
class Incident : public Served {
 protected:
  Incident() {
    scenario = ShortDrive(55);
    scenario.changes = {{.time_s = 40, .carried_to = scenario.start * Pose2{6, 3.5, 1}}};
    Restart({.http = "127.0.0.1:0", .incidents_mb = 8});
    SessionConfig config = Config();
    config.estimate_every_reading = false;
    const Listener robot(endpoint(), config);
    EXPECT_TRUE(IsOk(robot.Play(Record(scenario).readings)));
    EXPECT_TRUE(IsOk(robot->AwaitDurable(kLongWait)));
    const auto losses = [this] { return Value(fleet().ListEvents({.kinds = {EventKind::kLost}})); };
    EXPECT_TRUE(Eventually([&] { return !losses().empty(); }));
    loss = losses().at(0);
    Rumbo({"sessions", "recording", "robot", "--incident", loss.incident_id, "--out", file,
           "--server", server->address()});
  }

  const Scratch folder;
  const std::string file = folder / "incident";
  FleetEvent loss;
};

TEST_F(Incident, ItsEventSaysWhyAndLinksToItsPlayback) {
  EXPECT_TRUE(Contains(loss.detail, "scan"));
  RUMBO_NEEDS("chromedriver");
  Browser browser;
  browser.Open(server->http_address());
  browser.Click("a.lost");
  EXPECT_TRUE(browser.Shows("s · tracking · match"));
  const std::string found = browser.Evaluate(R"((slider => {
      for (slider.value = 0; slider.value != slider.max; slider.stepUp()) {
        slider.oninput();
        if ($('#playing').textContent.includes('lost')) break;
      }
      return $('#playing').textContent;
    })($('#moment')))");
  EXPECT_TRUE(Contains(found, "lost"));
  EXPECT_GE(std::stod(found.substr(std::string("robot · ").size())), 15) << "of the time before it";
  browser.Photograph("incident");
  browser.Click("#live");
  EXPECT_TRUE(Eventually([&] { return browser.Evaluate("$('#playback').hidden") == true; }));
}

TEST_F(Incident, EveryCommandThatTakesALogTakesItAndItsExportReplaysAlike) {
  Rumbo({"replay", file, "--out", folder / "first.csv", "--report", folder / "report.html"});
  EXPECT_TRUE(Contains(folder.Read("first.csv"), "LOST"));
  EXPECT_TRUE(Contains(folder.Read("report.html"), "LOST"));
  EXPECT_TRUE(Contains(Rumbo({"inspect", file}), "scan"));
  Rumbo({"map", file, "--out", folder / "map"});

  Rumbo({"export", file, "--out", folder / "incident.mcap", "--setup", folder / "setup"});
  const std::string start = folder.Read("setup/start.txt");
  const Words setup = {"--map", folder / "setup/map.yaml", "--robot", folder / "setup/robot.yaml",
                       "--start=" + start.substr(0, start.size() - 1)};
  Rumbo(Words{"replay", file, "--out", folder / "again.csv"} + setup);
  Rumbo(Words{"replay", folder / "incident.mcap", "--out", folder / "exported.csv"} + setup);
  // A LaserScan has its angles and times as floats.
  const auto apart = nlohmann::json::parse(
      Rumbo({"eval", folder / "exported.csv", folder / "again.csv", "--json"}));
  std::cout << apart["position_m"] << "\n";
  EXPECT_LT(apart["position_m"]["max"], 1e-4);
}

}  // namespace
}  // namespace rumbo::test
