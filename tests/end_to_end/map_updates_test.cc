// Robots on two replicas see that a box has moved, and an admin accepts that.

#include <nlohmann/json.hpp>

#include "tests/end_to_end/browser.h"
#include "tests/end_to_end/replica.h"
#include "tests/server/redis_server.h"
#include "tests/server/served.h"
#include "tests/support/mapping.h"

namespace rumbo::test {
namespace {

TEST(MapUpdates, AreGatheredAcrossReplicasAndChangeNothingUntilAccepted) {
  const RedisServer redis;
  const Words flags = {"--store", redis.address(), "--map-updates", "--map-change-age", "2"};
  const Replica gatherer(flags);
  const Replica other(flags);
  const FleetClient admin({other.grpc});
  sim::Scenario scenario = ShortDrive(3000);
  const Pose2 was = scenario.start * Pose2{1, -1.2, 0};
  const Pose2 is = scenario.start * Pose2{3, -1.2, 0};
  sim::Scenario mapped = scenario;
  mapped.world.AddBox(was, 0.8, 0.6);
  scenario.world.AddBox(is, 0.8, 0.6);
  Value(admin.PutMap("site", mapped.MakeMap()));

  const Listener robot({gatherer.grpc}, {.robot_id = "robot",
                                         .robot = scenario.hardware.described,
                                         .map_id = "site",
                                         .start = scenario.Start()});
  const Driver driver(robot, scenario, 15);
  const auto shows = [&](bool has_appeared, const Pose2& box) {
    return std::ranges::any_of(Value(admin.GetMapChanges("site")).places,
                               [&](const MapChanges::Place& place) {
                                 return place.has_appeared == has_appeared && place.cells > 10 &&
                                        Distance({place.centre.x, place.centre.y}, box) < 0.6;
                               });
  };
  ASSERT_TRUE(Eventually([&] { return shows(true, is) && shows(false, was); }));
  const auto listed =
      nlohmann::json::parse(Rumbo({"maps", "changes", "site", "--server", other.grpc, "--json"}));
  for (const auto& place : listed["places"])
    EXPECT_LT(Distance({place["x_m"], place["y_m"]}, place["change"] == "gone" ? was : is), 0.8)
        << place;
  EXPECT_EQ(Value(admin.GetMap("site")), mapped.MakeMap());
  EXPECT_TRUE(
      Contains(Rumbo({"maps", "accept", "site", "--map-version", "7", "--server", other.grpc}, 1),
               "is at version 1"));

  RUMBO_NEEDS("chromedriver");
  Browser browser;
  browser.Open(other.http);
  EXPECT_TRUE(browser.Shows("Changes ("));
  browser.Click("#tab-changes");
  browser.Click("#accept");
  browser.Click("#yes");
  ASSERT_TRUE(Eventually([&] { return Value(admin.GetSession("robot")).map_version == 2; }));
  const OccupancyGrid grid = Value(admin.GetMap("site")).grid.value();
  EXPECT_TRUE(IsWall(grid, is * Point2{0, 0.3}));
  EXPECT_FALSE(IsWall(grid, was * Point2{0, 0.3}));
}

}  // namespace
}  // namespace rumbo::test
