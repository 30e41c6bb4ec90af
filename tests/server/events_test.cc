#include <nlohmann/json.hpp>

#include "tests/end_to_end/browser.h"
#include "tests/end_to_end/programs.h"
#include "tests/server/served.h"

namespace rumbo::test {
namespace {

using enum EventKind;
using Kinds = std::vector<EventKind>;
constexpr const char* kToken = "0123456789abcdef";

class Events : public Served {
 protected:
  Events() {
    scenario = ShortDrive(30);
    drive = Record(scenario);
    Start();
    Value(admin().PutMap("site", scenario.MakeMap()));
  }

  void Start() {
    server.reset();
    server = Value(server::Server::Start(options));
  }
  Endpoint as_admin() const { return {server->address(), kToken}; }
  FleetClient admin() const { return FleetClient(as_admin()); }

  // From 8 s on, it is where it would have been 12 s later.
  std::vector<Reading> Kidnapped() const {
    std::vector<Reading> readings;
    for (Reading reading : drive.readings) {
      if (reading.kind() == ReadingKind::kScan && reading.stamp > 8 * kSecond) {
        if (reading.stamp < 20 * kSecond) continue;
        reading.stamp -= 12 * kSecond;
      }
      readings.push_back(std::move(reading));
    }
    std::ranges::stable_sort(readings, {}, &Reading::stamp);
    std::erase_if(readings, [](const Reading& reading) { return reading.stamp > 12 * kSecond; });
    return readings;
  }

  Scratch folder;
  server::ServerOptions options = {
      .listen = Loopback(FreePort()),
      .http = "127.0.0.1:0",
      .store = "sqlite:" + folder / "db",
      .max_events = 5,
      .tokens =
          folder.Write("tokens", std::string("admin ") + kToken + " night shift # on call\n")};
  Recording drive;
};

TEST_F(Events, TellARobotsStoryWithItsPlacesAndOutlastTheServer) {
  SessionConfig config = Config();
  config.start.reset();
  std::optional<Listener> robot(std::in_place, as_admin(), config);
  ASSERT_TRUE(IsOk(robot->Play(Kidnapped())));
  Value(admin().SetPose("robot", {{1, 2, 3}}));
  Start();
  ASSERT_TRUE(
      Eventually([&] { return admin().GetSession("robot").value_or(SessionInfo{}).connected; }));
  robot.reset();
  ASSERT_TRUE(
      Eventually([&] { return Value(admin().ListEvents({"robot", {kGone}})).size() == 2; }));

  const std::vector<FleetEvent> events = Value(admin().ListEvents({"robot"}));
  Kinds kinds;
  for (const FleetEvent& event : events) kinds.push_back(event.kind);
  ASSERT_GE(kinds.size(), 6);
  EXPECT_EQ(Kinds(kinds.begin(), kinds.begin() + 2), (Kinds{kFound, kLost}));
  EXPECT_EQ(Kinds(kinds.end() - 4, kinds.end()), (Kinds{kPoseSet, kGone, kBack, kGone}));
  EXPECT_TRUE(Near(events[0].pose.value(), scenario.start, 2, 1));
  EXPECT_TRUE(Near(events[1].pose.value(), drive.TruthAt(8 * kSecond), 2, 1));
  EXPECT_EQ(events[1].map_id, "site");
  EXPECT_EQ(events.end()[-4].caller, "admin night shift at 127.0.0.1");
  EXPECT_EQ(events.end()[-3].detail, "the server is stopping");
  EXPECT_EQ(Value(admin().ListEvents()).at(0).kind, kMapChanged);

  const Words list = {"sessions",        "events",       "--server",
                      server->address(), "--token-file", folder.Write("token", kToken)};
  EXPECT_TRUE(Contains(Rumbo(list + Words{"--kind", "pose_set"}), "1.00,2.00"));
  EXPECT_EQ(nlohmann::json::parse(Rumbo(list + Words{"--json", "--limit", "1"})).at(0)["detail"],
            "the robot hung up");
  EXPECT_TRUE(Contains(Rumbo(list + Words{"--kind", "eaten"}, 1), "found, lost"));
}

TEST_F(Events, ADiagnosisIsOne) {
  for (Reading& reading : drive.readings) {
    if (auto* sample = std::get_if<ImuSample>(&reading.data))
      *sample = {0, 0, -sample->gyro_z_rad_per_s};
  }
  ASSERT_TRUE(IsOk(Listener(as_admin(), Config()).Play(drive.readings)));
  EXPECT_TRUE(Contains(Value(admin().ListEvents({.kinds = {kDiagnosed}})).at(0).detail, "imu"));
}

TEST_F(Events, AFloodOfRefusalsIsCountedAndPushesOutNoOther) {
  const FleetClient stranger({server->address(), "fedcba9876543210"});
  for (int i = 0; i < 200; ++i) EXPECT_FALSE(stranger.GetSession("robot").ok());
  const std::vector<FleetEvent> events = Value(admin().ListEvents());
  ASSERT_EQ(events.size(), 6);
  EXPECT_EQ(events[0].kind, kMapChanged);
  EXPECT_EQ(
      events[5],
      (FleetEvent{
          kRefused, events[5].unix_s, "robot", "", 0, {}, "127.0.0.1", "the token is not known"}));
  httplib::Client http("http://" + server->http_address());
  http.set_bearer_token_auth(kToken);
  EXPECT_TRUE(Contains(http.Get("/metrics")->body, R"(rumbo_events_total{kind="refused"} 200)"));
}

TEST_F(Events, TheDashboardListsThemAsTextAndMarksWhereARobotWasLost) {
  RUMBO_NEEDS("chromedriver");
  ASSERT_TRUE(IsOk(Listener(as_admin(), Config("<img src=x>")).Play(Kidnapped())));
  Browser browser;
  browser.Open(server->http_address());
  EXPECT_TRUE(browser.Shows("Sign in with"));
  browser.Type("#token", std::string(kToken) + "\n");
  EXPECT_TRUE(browser.Shows("lost\n<img src=x>"));
  EXPECT_EQ(browser.Evaluate("$('img')"), nullptr);
  // The robot has gone, and is grey.
  EXPECT_TRUE(Eventually([&] {
    return browser.Evaluate(R"((c => c.getContext('2d').getImageData(0, 0, c.width, c.height).data
        .filter((r, i, d) => i % 4 == 0 && r > d[i + 1] + 60).length)($('canvas')))") > 20;
  }));
}

}  // namespace
}  // namespace rumbo::test
