// An integrator commissions a site in a real browser, with a mouse and with a finger.

#include "tests/end_to_end/browser.h"
#include "tests/server/served.h"
#include "tests/support/mapping.h"

namespace rumbo::test {
namespace {

class SiteDashboard : public Served, public testing::WithParamInterface<std::string> {
 protected:
  static sim::Scenario InTheWarehouse() { return ShortDrive(3000, DriveType::kDifferential, 0); }

  SiteDashboard() {
    scenario = InTheWarehouse();
    scenario.world.AddBox(was, 0.8, 0.6);
    scenario.world.AddBox(pallet, 0.8, 0.6);
    Restart({.http = "127.0.0.1:0", .map_updates = true, .map_change_age_s = 1});
    scenario = InTheWarehouse();
    scenario.world.AddBox(is, 0.8, 0.6);
  }

  bool is_phone() const { return GetParam() == "phone"; }
  Map map() const { return Value(fleet().GetMap("site")); }
  void Photograph(const std::string& name) {
    EXPECT_EQ(
        browser->Evaluate(
            "[document.documentElement, $('#panel')].some(e => e.scrollWidth > e.clientWidth)"),
        false)
        << name;
    browser->Photograph(GetParam() + "-" + name);
  }
  void Confirm(const std::string& name = "") {
    if (!name.empty()) browser->Type("#fields input", name);
    browser->Click("#yes");
  }
  void AwaitVersion(int version) {
    EXPECT_TRUE(Eventually([&] {
      return Contains(browser->Evaluate("$('#version').textContent"),
                      "version " + std::to_string(version));
    }));
  }
  void Use(const std::string& tool, const std::vector<Point2>& points) {
    browser->Click(tool);
    browser->Tap(points);
    browser->Click("#done");
  }

  void Measure() {
    const double scale = browser->Scale();
    is_phone() ? browser->Pinch(30, 90) : browser->Scroll(-440);
    EXPECT_NEAR(browser->Scale() / scale, 3, 0.2);
    EXPECT_TRUE(Eventually([&] {
      browser->Click("#fit");  // The tap right after a pinch only ends its motion.
      return browser->Scale() < 1.1 * scale;
    }));
    browser->Click("#tab-site");
    browser->Click("#measure");
    browser->Tap({{-3, -2}, {3, 6}});
    ASSERT_TRUE(browser->Shows("Length: "));
    const std::string length = browser->Evaluate("$('#hint').textContent");
    EXPECT_NEAR(std::stod(length.substr(length.find(' '))), 10, 0.2);
    EXPECT_NEAR(std::stod(browser->Evaluate("$('#cursor').textContent").get<std::string>()), 3,
                0.15);
    browser->Click("#cancel");
  }

  void Edit() {
    Use("#zone", {{9, 2}, {13, 8}, {13, 2}, {9, 7}});
    Confirm("tie");
    EXPECT_TRUE(browser->Shows("polygon crosses itself"));
    browser->Click("#cancel");
    Use("#zone", {{9, 2}, {13, 2}, {13, 7}, {9, 7}});
    const std::string zone = is_phone() ? "<b>staging" : "staging";
    Confirm(zone);
    AwaitVersion(2);
    browser->Type("#note", "The pallet has gone");
    Use("#erase", {pallet * Point2{-0.7, -0.6}, pallet * Point2{0.7, -0.6},
                   pallet * Point2{0.7, 0.6}, pallet * Point2{-0.7, 0.6}});
    AwaitVersion(3);
    EXPECT_FALSE(IsWall(map().grid.value(), pallet * Point2{0, 0.3}));
    browser->Click("#teach");
    browser->Click("#fields option[value=docked]");
    Confirm("charger");
    AwaitVersion(4);
    EXPECT_TRUE(browser->Shows("a view of") && browser->Shows(zone + " · changing"));
    Photograph("site");
  }

  void ReviewChanges() {
    browser->Click("#tab-changes");
    EXPECT_TRUE(browser->Shows("Appeared at") && browser->Shows("Gone at"));
    Photograph("changes");
    browser->Click("#places li.gone [name=Dismiss]");
    browser->Click("#places li.appeared [name=Accept]");
    Confirm();
    AwaitVersion(5);
    browser->Click("#automatic [value=AUTO_ACCEPT_WEIGHTS]");
    EXPECT_TRUE(Eventually(
        [&] { return Value(fleet().GetMapPolicy("site")).auto_accept == AutoAccept::kWeights; }));
    browser->Click("#automatic [value=AUTO_ACCEPT_OFF]");
    EXPECT_TRUE(Eventually(
        [&] { return Value(fleet().GetMapPolicy("site")).auto_accept == AutoAccept::kOff; }));
  }

  // Returns the version that is published.
  int TryAVersion() {
    const int held = static_cast<int>(Value(fleet().ListMapVersions("site")).back()) + 1;
    AwaitVersion(held - 1);
    browser->Click("#tab-site");
    browser->Click("#hold");
    Use("#draw", {{-13, -3}, {-11, -3}, {-11, -1}});
    AwaitVersion(held);
    browser->Click("#hold");
    browser->Click("#tab-versions");
    const std::string row = "[data-version='" + std::to_string(held) + "'] ";
    browser->Click(row + "[name=Rehearse]");
    EXPECT_TRUE(browser->Shows("recent scans goes from") && browser->Shows("charger moves by"));
    browser->Click(row + "[name=Difference]");
    EXPECT_TRUE(browser->Shows("cells appeared, 0 gone") && browser->Shows("The pallet has gone"));
    browser->Click(row + "[name=Try]");
    Confirm();
    EXPECT_TRUE(browser->Shows("tried by docked"));
    Photograph("versions");
    browser->Click(row + "[name=Publish]");
    Confirm();
    AwaitVersion(held + 1);
    EXPECT_TRUE(IsWall(map().grid.value(), {-12, -3}) ||
                is_phone());  // Its pixels are wider than a cell.
    return held + 1;
  }

  void Report() {
    browser->Click("#tab-quality");
    browser->Click("#assess");
    EXPECT_TRUE(browser->Shows("under 5 mm"));
    Photograph("quality");
    browser->Click("#make-report");
    EXPECT_TRUE(Eventually([&] {
      return Contains(browser->Evaluate("$('#page').contentDocument.body?.innerText ?? ''"),
                      "charger");
    }));
    Photograph("report");
    browser->Click("#close");
  }

  void Align(int version) {
    const Pose2 before = map().stations.at(0).pose;
    browser->Click("#tab-site");
    browser->Click("#zones [name=Remove]");
    Confirm();
    AwaitVersion(++version);
    browser->Click("#align");
    for (const double x : {-12, 12}) {
      browser->Tap({{x, 0}});
      browser->Type("#fields [name=x]", std::to_string(100 + x));
      browser->Type("#fields [name=y]", "50");
      Confirm();
    }
    browser->Click("#done");
    Confirm();
    AwaitVersion(version + 1);
    EXPECT_TRUE(Near(map().stations.at(0).pose, Pose2{100, 50, 0} * before, 0.2, 0.02));
  }

  void SetPose() {
    ASSERT_TRUE(Eventually(
        [&] { return Value(fleet().GetSession("docked")).estimate.map_from_robot.x > 100; }));
    browser->Click("#tab-fleet");
    browser->Click("tr[data-id=docked] td");
    EXPECT_TRUE(browser->Shows("At charger") && browser->Shows("Pose\n111."));
    const SessionInfo before = Value(fleet().GetSession("docked"));
    AwaitVersion(static_cast<int>(Value(fleet().GetSession("docked")).map_version));
    browser->Click("#place");
    browser->Drag(0, 0, 0, -60);
    EXPECT_TRUE(browser->Shows("Does the scan lie on the walls"));
    Photograph("robot");
    const auto set = [this] { return Value(fleet().ListEvents({.kinds = {EventKind::kPoseSet}})); };
    EXPECT_TRUE(set().empty());
    browser->Click("#done");
    ASSERT_TRUE(Eventually([&] { return !set().empty(); }));
    const Pose2 centred = {before.estimate.map_from_robot.x, before.estimate.map_from_robot.y,
                           kPi / 2};
    EXPECT_TRUE(Near(set()[0].pose.value(), centred, 0.2, 0.05));
  }

  const Pose2 was = InTheWarehouse().start * Pose2{1, 1, 0};
  const Pose2 is = InTheWarehouse().start * Pose2{3, 1, 0};
  const Pose2 pallet = {-12.5, 7.5, 0};
  std::optional<Browser> browser;
};
INSTANTIATE_TEST_SUITE_P(On, SiteDashboard, testing::Values("desktop", "phone"),
                         [](const auto& named) { return named.param; });

TEST_P(SiteDashboard, ASiteIsCommissioned) {
  RUMBO_NEEDS("chromedriver");
  const Listener rover(endpoint(), Config("rover"));
  const Driver roving(rover, scenario, 10);
  scenario.start = {11.5, -4, 0};
  scenario.steady = Twist2{};
  const Listener docked(endpoint(), Config("docked"));
  const Driver standing(docked, scenario, 3);
  browser.emplace(is_phone() ? Browser::Kind::kPhone : Browser::Kind::kDesktop);
  browser->Open(server->http_address());
  ASSERT_TRUE(browser->Shows("2 tracking"));
  Measure();
  Edit();
  ReviewChanges();
  const int version = TryAVersion();
  Report();
  Align(version);
  SetPose();
  EXPECT_EQ(browser->Evaluate("$('b')"), nullptr);
}

}  // namespace
}  // namespace rumbo::test
