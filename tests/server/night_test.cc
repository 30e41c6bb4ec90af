// What goes wrong with nobody there: robots that hang, change floors, or ask for a map that is not.

#include <nlohmann/json.hpp>

#include "client/sdk/vda5050.h"
#include "tests/end_to_end/programs.h"
#include "tests/server/served.h"

namespace rumbo::test {
namespace {

using Code = absl::StatusCode;
using Night = Served;

RobotPose WatchedPose(const FleetClient& fleet) {
  RobotPose pose;
  EXPECT_TRUE(
      IsOk(fleet.WatchPoses({"robot"}, std::chrono::milliseconds(10), [&pose](const auto& changes) {
        pose = changes.poses.at(0);
        return false;
      })));
  return pose;
}

TEST_F(Night, ARobotThatHangsIsStaleForEverybodyUntilItSendsAgain) {
  const Recording drive = Record(scenario);
  const Listener robot(endpoint(), Config());
  ASSERT_TRUE(IsOk(robot.Play(drive.Between(0, 4))));
  const auto own = nlohmann::json::parse(
      Vda5050Position(robot->CurrentFramedPose(), Vda5050::kVersion2).value());
  EXPECT_TRUE(own["positionInitialized"] == true && own["mapId"] == "site" &&
              own["deviationRange"] == robot->CurrentPose().bound_m)
      << own;

  EXPECT_TRUE(Eventually([&] { return WatchedPose(fleet()).stale_since_unix_s > 0; }));
  EXPECT_EQ(nlohmann::json::parse(
                Vda5050Position(WatchedPose(fleet()), Vda5050::kVersion3).value())["localized"],
            false);
  EXPECT_TRUE(Value(fleet().GetSession("robot")).stale);
  EXPECT_TRUE(Contains(Fetch("/dashboard/fleet"), R"("stale":true)"));
  EXPECT_EQ(Scrape().at(R"(rumbo_robot_stale{robot_id="robot"})"), 1);
  EXPECT_TRUE(Eventually(
      [&] { return Value(fleet().ListEvents({.kinds = {EventKind::kStale}})).size() == 1; }));

  ASSERT_TRUE(IsOk(robot.Play(drive.Between(4, 5))));
  EXPECT_FALSE(Value(fleet().GetSession("robot")).stale);
  EXPECT_TRUE(Eventually(
      [&] { return Value(fleet().ListEvents({.kinds = {EventKind::kBack}})).size() == 1; }));
}

TEST_F(Night, TheSearchTellsTheFloorOrSaysThatItCannot) {
  scenario = ShortDrive(40);
  const Recording drive = Record(scenario);
  sim::World office;
  office.AddBox({}, 20, 14);
  for (const double x : {-6, -1, 5}) office.AddBox({x, x / 2, x}, 3, 2);
  Value(fleet().PutMap("office", {sim::Rasterize(office, 0.05, {9, 0})}));
  Value(fleet().PutMap("twin", scenario.MakeMap()));
  SessionConfig config = Config();
  config.start.reset();
  config.map_id.clear();
  config.floor_map_ids = {"office", "site"};
  const Listener robot(endpoint(), config);
  ASSERT_TRUE(IsOk(robot.Play(drive.readings)));
  EXPECT_EQ(robot.frame().map_id, "site");
  EXPECT_EQ(robot->LatestEstimate().status, TrackingStatus::kTracking);
  for (const Estimate& estimate : robot.estimates())
    ASSERT_TRUE(!HasPose(estimate.status) ||
                Near(estimate.map_from_robot, drive.TruthAt(estimate.stamp), 0.3, 0.1));

  config.robot_id = "between twins";
  config.floor_map_ids = {"office", "twin", "site"};
  const Listener unsure(endpoint(), config);
  ASSERT_TRUE(IsOk(unsure.Play(drive.Between(0, 35))));
  for (const Estimate& estimate : unsure.estimates())
    ASSERT_EQ(estimate.status, TrackingStatus::kSearching);
  const SessionInfo info = Value(fleet().GetSession(config.robot_id));
  EXPECT_EQ(info.possible_map_ids, (Words{"twin", "site"}));
  EXPECT_TRUE(Contains(info.diagnoses.at(0).detail, "cannot tell"));

  Value(fleet().MoveRobot(config.robot_id, "twin", PoseReset{drive.TruthAt(35 * kSecond)}));
  ASSERT_TRUE(IsOk(unsure.Play(drive.Between(35, 40))));
  EXPECT_EQ(unsure.frame().map_id, "twin");
  EXPECT_EQ(unsure->LatestEstimate().status, TrackingStatus::kTracking);
}

TEST_F(Night, AMistypedMapIsRefusedAndTheStreamGoesOn) {
  const Recording drive = Record(scenario);
  absl::Status refusal;
  const Listener robot(
      endpoint(), Config(),
      {.on_change_refused = [&](const SessionChange&, const absl::Status& why) { refusal = why; }});
  ASSERT_TRUE(IsOk(robot.Play(drive.Between(0, 3))));
  ASSERT_TRUE(IsOk(robot->ChangeMap({"stie"})));
  ASSERT_TRUE(IsOk(robot.Play(drive.Between(3, 6))));
  EXPECT_TRUE(Fails(refusal, "stie", Code::kNotFound));
  EXPECT_EQ(robot->CurrentFramedPose().frame.map_id, "site");
  EXPECT_EQ(robot->CurrentPose().status, TrackingStatus::kTracking);
}

TEST_F(Night, ARobotsChangesOfMapPushOutNoAdminsAct) {
  Restart({.max_events = 20});
  const Listener robot(endpoint(), Config());
  for (int i = 0; i < 30; ++i) ASSERT_TRUE(IsOk(robot->ChangeMap({"site"})));
  ASSERT_TRUE(IsOk(robot->Flush(kLongWait)));
  const auto events = [this] {
    return Value(fleet().ListEvents({.kinds = {EventKind::kMapChanged}}));
  };
  ASSERT_TRUE(Eventually([&] { return events().size() > 10; }));
  EXPECT_EQ(events().front().robot_id, "");
}

TEST_F(Night, IdsStayTextInTheCommandLinesTables) {
  const std::string id = "a\u009bb\u0085c\u202ed\u202c";
  ASSERT_TRUE(IsOk(Listener(endpoint(), Config(id)).Play(Record(scenario).readings)));
  Value(fleet().PutMap(id, scenario.MakeMap()));
  for (const Words& command :
       {Words{"sessions", "list"}, {"sessions", "events"}, {"maps", "list"}}) {
    const std::string table = Rumbo(command + Words{"--server", server->address()});
    EXPECT_TRUE(Contains(table, "202e") || Contains(table, "202E")) << table;
    EXPECT_TRUE(std::ranges::all_of(table, [](unsigned char byte) { return byte < 128; })) << table;
  }
}

}  // namespace
}  // namespace rumbo::test
