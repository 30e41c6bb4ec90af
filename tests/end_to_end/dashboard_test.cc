#include "tests/end_to_end/browser.h"
#include "tests/end_to_end/programs.h"
#include "tests/server/served.h"

namespace rumbo::test {
namespace {

using Dashboard = Served;

// How many of the canvas's pixels are green, as robots that track are drawn.
constexpr const char* kGreen =
    R"((c => c.getContext('2d').getImageData(0, 0, c.width, c.height).data
    .filter((g, i, d) => i % 4 == 1 && g > d[i - 1] + 30 && g > d[i + 1]).length)($('canvas')))";

TEST_F(Dashboard, ShowsTheFleetAsTextSortsItAndSaysWhenTheServerIsGone) {
  RUMBO_NEEDS("chromedriver");
  Browser browser;
  browser.Open(server->http_address());
  EXPECT_TRUE(browser.Shows("No robot has connected yet"));
  EXPECT_EQ(browser.Evaluate(kGreen), 0);

  const std::string markup = "<img src=x onerror=document.title=1>";
  Value(fleet().PutMap("</select><b>" + markup, scenario.MakeMap()));
  Recording recording = Record(scenario);
  const Listener marked(endpoint(), Config(markup));
  std::optional<Driver> driver(std::in_place, marked, ShortDrive(600), 3);
  EXPECT_TRUE(browser.Shows(markup + "\ttracking"));
  EXPECT_TRUE(Eventually([&] { return browser.Evaluate(kGreen) > 1000; }))
      << "the robot and its scan";
  EXPECT_EQ(browser.Evaluate("$('#maps').options[0].text"), "</select><b>" + markup);
  EXPECT_EQ(browser.Evaluate("[document.title, $('img'), $('b')]").dump(),
            R"(["Rumbo",null,null])");
  EXPECT_EQ(browser.Evaluate(
                "performance.getEntriesByType('resource').every(r => r.name.startsWith(origin))"),
            true);

  driver.reset();
  EXPECT_TRUE(browser.Shows(markup + "\tstale"));
  recording.Remove(ReadingKind::kScan, 2 * kSecond);
  const Listener blind(endpoint(), Config("blind"));
  ASSERT_TRUE(IsOk(blind.Play(recording.readings)));
  EXPECT_TRUE(browser.Shows("lidars[0] silent"));
  for (const std::string& first : Words{"blind", markup}) {
    browser.Click("th:nth-child(1) button");
    EXPECT_EQ(browser.Evaluate("$('td').textContent"), first);
  }

  const std::string address = server->http_address();
  server.reset();
  EXPECT_TRUE(browser.Shows("No answer from the server"));
  Restart({.http = address});
  EXPECT_TRUE(browser.Shows("No robot has connected yet"));
}

TEST_F(Dashboard, AnAdminPansZoomsAndDragsARobotToAPose) {
  RUMBO_NEEDS("chromedriver");
  const Scratch folder;
  server = Value(server::Server::Start(
      {.http = "127.0.0.1:0",
       .tokens = folder.Write("tokens", "admin 0123456789abcdef\nviewer fedcba9876543210")}));
  const Endpoint admin = {server->address(), "0123456789abcdef"};
  // Far from the origin, and turned a quarter: 20 m along x and 10 m along y, round (1e6 - 10, 5).
  Value(FleetClient(admin).PutMap("site", {OccupancyGrid{{100, 200, 0.1, {1e6, 0, kPi / 2}},
                                                         std::vector(20'000, Cell::kFree)}}));
  const Listener robot(admin, Config());
  ASSERT_TRUE(IsOk(robot->AwaitOpen(kLongWait)));
  Browser browser;
  browser.Open(server->http_address());
  const auto place = [&](int x, int y) {
    browser.Click("#place");
    browser.Drag(x, y, x, y - 50);
    EXPECT_TRUE(browser.Shows("Does the scan lie on the walls"));
    browser.Click("#done");
  };
  const auto placed = [&](std::uint32_t epoch) {
    EXPECT_TRUE(Eventually(
        [&] { return Value(FleetClient(admin).GetSession("robot")).estimate.epoch == epoch; }));
    return Value(FleetClient(admin).GetSession("robot")).estimate.map_from_robot;
  };

  EXPECT_TRUE(browser.Shows("Sign in with"));
  browser.Type("#token", "fedcba9876543210\n");
  EXPECT_TRUE(browser.Shows("robot\t"));
  browser.Click("td");
  EXPECT_TRUE(browser.Shows("Calibration"));
  EXPECT_EQ(browser.Evaluate("[...document.querySelectorAll('.admin')].some(e => e.offsetParent)"),
            false);
  browser.Click("#sign-out");
  EXPECT_TRUE(browser.Shows("Sign in with"));
  std::this_thread::sleep_for(std::chrono::seconds(1));
  EXPECT_TRUE(Value(FleetClient(admin).ListEvents({.kinds = {EventKind::kRefused}})).empty());
  browser.Type("#token", admin.token + "\n");
  EXPECT_TRUE(browser.Shows("Build a map"));
  browser.Click("td");
  EXPECT_TRUE(browser.Shows("Set pose"));
  std::this_thread::sleep_for(std::chrono::seconds(1));  // It is centred on the robot.
  browser.Click("#fit");

  const double pixel_m = 20 / 0.94 / browser.Evaluate("$('canvas').clientWidth").get<double>();
  place(100, 0);
  EXPECT_TRUE(Near(placed(1), {1e6 - 10 + 100 * pixel_m, 5, kPi / 2}, 0.1, 0.01));
  browser.Drag(0, 0, 0, 100);
  browser.Scroll(-400);
  place(100, 0);
  EXPECT_TRUE(Near(placed(2), {1e6 - 10 + 100 * pixel_m / std::exp(1), 5 + 100 * pixel_m, kPi / 2},
                   0.1, 0.01));
}

TEST(Demo, KeepsRunningAtTheAddressThatItPrints) {
  const Process demo({Program("rumbo"), "demo", "--keep-running", "--robots", "3"});
  ASSERT_TRUE(Eventually([&] { return Contains(demo.out(), "http://"); }));
  const std::string rest = demo.out().substr(demo.out().find("http://") + 7);
  Browser browser;
  browser.Open(rest.substr(0, rest.find('\n')));
  EXPECT_TRUE(browser.Shows("3 tracking"));
}

}  // namespace
}  // namespace rumbo::test
