// Commissioning a site through the API.

#include <future>

#include "core/map/map_frames.h"
#include "tests/server/served.h"
#include "tests/support/mapping.h"
#include "tests/support/scratch.h"

namespace rumbo::test {
namespace {

using Code = absl::StatusCode;

Polygon SquareAt(const Pose2& centre, double half_m) {
  return {centre * Point2{-half_m, -half_m}, centre * Point2{half_m, -half_m},
          centre * Point2{half_m, half_m}, centre * Point2{-half_m, half_m}};
}

class Site : public Served {
 protected:
  absl::StatusOr<MapInfo> Edit(const MapEdit& edit, std::uint64_t version = 0,
                               const VersionOptions& options = {}) const {
    return fleet().EditMap({"site", version, {edit}, options});
  }
  bool IsOn(const std::string& robot_id, std::uint64_t version) const {
    return Eventually([&] { return Value(fleet().GetSession(robot_id)).map_version == version; });
  }
};

TEST_F(Site, ABadEditIsRefusedByNameAndChangesNothing) {
  const Polygon bow_tie = {{0, 0}, {2, 2}, {2, 0}, {0, 1}};
  EXPECT_TRUE(Fails(Edit(Zone{"<b>tie", ZoneKind::kFixed, bow_tie}).status(),
                    "the zone \"<b>tie\": its polygon crosses itself"));
  EXPECT_TRUE(
      Fails(Edit(Zone{"many", ZoneKind::kFixed, Polygon(201)}).status(), "3 to 200 corners"));
  EXPECT_TRUE(Fails(Edit(Station{"line\nbreak"}).status(), "no control characters"));
  EXPECT_TRUE(Fails(Edit(Station{"far", {NAN, 0, 0}}).status(), "not finite"));
  EXPECT_TRUE(Fails(Edit(EraseWalls{SquareAt({500, 0, 0}, 1)}).status(), "no cell"));
  EXPECT_TRUE(Fails(Edit(RemoveZone{"none"}).status(), "no zone \"none\"", Code::kNotFound));
  EXPECT_TRUE(Fails(Edit(Station{"dock"}, 0, {std::string(1001, 'a')}).status(), "note"));
  MapEdits many = {"site"};
  for (int i = 0; i < 1000; ++i) many.edits.emplace_back(Station{std::to_string(i)});
  Value(fleet().EditMap(many));
  EXPECT_TRUE(
      Fails(Edit(Station{"one more"}).status(), "stations has more than the limit of 1000"));
  EXPECT_EQ(Value(fleet().ListMapVersions("site")).size(), 2);
}

TEST_F(Site, AdminsOnTwoReplicasLoseNoEdit) {
  const Scratch folder;
  const server::ServerOptions options = {.store = "sqlite:" + folder / "db"};
  Restart(options);
  const auto other = Value(server::Server::Start(options));
  const auto add = [](const std::string& address, const std::string& prefix) {
    for (int i = 0; i < 10; ++i)
      Value(FleetClient({address}).EditMap({"site", 1, {Station{prefix + std::to_string(i)}}}));
  };
  auto first = std::async(std::launch::async, add, server->address(), "a");
  add(other->address(), "b");
  first.get();
  EXPECT_EQ(Value(fleet().GetMap("site")).stations.size(), 20);
  EXPECT_TRUE(Fails(Edit(Station{"a0", {1, 1, 0}}, 1).status(),
                    "someone else has changed the station \"a0\"", Code::kAborted));
  EXPECT_EQ(fleet().PutMapVersion("site", scenario.MakeMap(), {}, 1).status().code(),
            Code::kAborted);
  Value(Edit(AlignToSite{{{{0, 0}, {10, 0}}, {{5, 0}, {10, 5}}}}));
  EXPECT_TRUE(Near(Value(fleet().GetMap("site")).stations[0].pose, {10, 0, kPi / 2}, 1e-9, 1e-9));
  EXPECT_TRUE(Fails(Edit(Station{"late"}, 21).status(), "frame has changed", Code::kAborted));
}

TEST_F(Site, AVersionIsHeldBackComparedRehearsedTriedAndPublished) {
  scenario = ShortDrive(30);
  const Recording drive = Record(scenario);
  const Listener pioneer(endpoint(), Config("pioneer"));
  const Listener robot(endpoint(), Config());
  for (const Listener* each : {&pioneer, &robot}) ASSERT_TRUE(IsOk(each->Play(drive.readings)));
  Value(Edit(Station{"dock", drive.TruthAt(10 * kSecond)}));
  const Polygon erased = SquareAt(drive.TruthAt(10 * kSecond), 5);
  const MapInfo held = Value(Edit(EraseWalls{erased}, 0, {"the shelves are gone", true}));
  EXPECT_TRUE(held.held_back && held.version == 3 && held.parent_version == 2 && held.unix_s > 1e9);

  const MapDifference difference = Value(fleet().CompareMaps("site", 3)).difference;
  EXPECT_TRUE(difference.appeared.empty());
  EXPECT_GT(difference.gone.size(), 200);
  for (const Point2& cell : difference.gone) ASSERT_TRUE(rumbo::Contains(erased, cell));
  ASSERT_TRUE(Eventually([&] { return Value(fleet().RehearseMap("site", 3)).scans > 3; }));
  const Rehearsal rehearsal = Value(fleet().RehearseMap("site", 3));
  EXPECT_GT(rehearsal.fit_before, rehearsal.fit_after + 0.2);
  EXPECT_FALSE(rehearsal.worse.empty());
  EXPECT_TRUE(rehearsal.stations.at(0).is_measured);

  Value(fleet().SetMapPolicy("site", {.trial = Trial{3, {"pioneer"}}}));
  EXPECT_TRUE(IsOn("pioneer", 3) && IsOn("robot", 2));
  EXPECT_EQ(Value(fleet().PublishMap("site", 3)).note, "the shelves are gone");
  EXPECT_TRUE(IsOn("pioneer", 4) && IsOn("robot", 4));

  Value(Edit(Station{"held"}, 0, {"", true}));
  Value(Edit(Station{"meanwhile"}));
  EXPECT_TRUE(
      Fails(fleet().PublishMap("site", 5).status(), "would undo version 6", Code::kAborted));
}

TEST_F(Site, AStationIsTaughtGivesPosesServesAsAStartAndIsReported) {
  scenario.steady = Twist2{};
  scenario.drive_s = 600;
  std::atomic<int> heard = 0;
  const auto hear = [&heard](const StationPose& pose) {
    heard += pose.name == "<i>dock" && Near(pose.station_from_robot, {}, 0.005, 0.003) ? 1 : 0;
  };
  {
    const Listener robot(endpoint(), Config(), {.on_station = hear});
    const Driver driver(robot, scenario, 5);
    ASSERT_TRUE(IsOk(robot->AwaitOpen(kLongWait)));
    const Station station = Value(fleet().TeachStation({"robot", "<i>dock"})).station;
    EXPECT_TRUE(Near(station.pose, scenario.start, 0.03, 0.01));
    EXPECT_FALSE(station.view.empty());
    EXPECT_TRUE(Eventually([&] { return heard > 30; }));
  }
  SessionConfig config = Config("second");
  config.start = PoseReset{.station = "<i>dock"};
  const Listener second(endpoint(), config);
  scenario.drive_s = 3;
  ASSERT_TRUE(IsOk(second.Play(Record(scenario).readings)));
  EXPECT_TRUE(Near(second->LatestEstimate().map_from_robot, scenario.start, 0.03, 0.01));
  config.start->station = "dok";
  EXPECT_TRUE(Fails(Listener(endpoint(), config)->AwaitOpen(kLongWait), "no station \"dok\"",
                    Code::kNotFound));

  const AcceptanceQuery query = {
      .map_id = "site", .surveyed = {{"second", "<i>dock", scenario.start * Pose2{0.05, 0, 0}}}};
  EXPECT_TRUE(
      Eventually([&] { return Contains(Value(fleet().GetAcceptanceReport({"site"})), "second"); }));
  const std::string page = Value(fleet().GetAcceptanceReport(query));
  EXPECT_TRUE(Contains(page, "&lt;i&gt;dock") && !Contains(page, "<i>dock") &&
              !Contains(page, "<script"));
  ASSERT_TRUE(IsOk(fleet().ResetSurvey("site")));
  EXPECT_TRUE(Value(fleet().GetMapQuality("site")).measured.empty());
}

// A box that has gone, and one that has come, which a robot keeps driving past.
class ChangingSite : public Site {
 protected:
  ChangingSite() {
    scenario.world.AddBox(was, 0.8, 0.6);
    Restart({.map_updates = true, .map_change_age_s = 1});
    scenario = ShortDrive(3000);
    scenario.world.AddBox(is, 0.8, 0.6);
  }
  std::optional<MapChanges::Place> PlaceAt(const Pose2& box) const {
    for (const MapChanges::Place& place : Value(fleet().GetMapChanges("site")).places) {
      if (place.cells > 10 && Distance({place.centre.x, place.centre.y}, box) < 0.6) return place;
    }
    return std::nullopt;
  }
  bool IsMapped(const Pose2& box) const {
    return IsWall(Value(fleet().GetMap("site")).grid.value(), box * Point2{0, 0.3});
  }

  const Pose2 was = scenario.start * Pose2{1, -1.2, 0};
  const Pose2 is = scenario.start * Pose2{3, -1.2, 0};
};

TEST_F(ChangingSite, OneChangeIsDismissedAndTheNextAcceptLeavesItOut) {
  const Listener robot(endpoint(), Config());
  const Driver driver(robot, scenario, 15);
  ASSERT_TRUE(Eventually([&] { return PlaceAt(was) && PlaceAt(is); }));
  ASSERT_TRUE(IsOk(fleet().DismissPlaces("site", {PlaceAt(was)->id})));
  EXPECT_FALSE(PlaceAt(was));
  Value(fleet().AcceptMapChanges("site"));
  EXPECT_TRUE(IsMapped(is) && IsMapped(was));
}

TEST_F(ChangingSite, SafeChangesAreAcceptedByThemselvesButUndoNoEdit) {
  Value(Edit(DrawWalls{{was * Point2{-0.4, 0.3}, was * Point2{0.4, 0.3}}}));
  Value(fleet().SetMapPolicy("site", {AutoAccept::kSafe}));
  const Listener robot(endpoint(), Config());
  const Driver driver(robot, scenario, 15);
  EXPECT_TRUE(Eventually([&] { return IsMapped(is); }));
  EXPECT_TRUE(IsMapped(was));
  EXPECT_EQ(Value(fleet().GetMapHistory("site")).back().author, "automatic");
}

TEST_F(ChangingSite, LateScansFeignNoChange) {
  scenario.hardware.lidars[0].timing.delay_s = 0.1;
  const Listener robot(endpoint(), Config());
  const Driver driver(robot, scenario, 15);
  ASSERT_TRUE(Eventually([&] {
    return PlaceAt(was) && PlaceAt(is) && robot->LatestEstimate().stamp > 100 * kSecond;
  }));
  for (const MapChanges::Place& place : Value(fleet().GetMapChanges("site")).places)
    EXPECT_LT(Distance({place.centre.x, place.centre.y}, place.has_appeared ? is : was), 0.8);
}

}  // namespace
}  // namespace rumbo::test
