#include "core/map/prepared_map.h"
#include "tests/end_to_end/browser.h"
#include "tests/end_to_end/replica.h"
#include "tests/server/redis_server.h"
#include "tests/server/served.h"

namespace rumbo::test {
namespace {

using Code = absl::StatusCode;

class Drafts : public Served {
 protected:
  Drafts() {
    scenario.drive_s = 100;
    recording = Record(scenario);
  }

  SessionConfig Mapper(const std::string& robot_id, const std::string& map_id = "new") const {
    return {.robot_id = robot_id, .robot = scenario.hardware.described, .build_map_id = map_id};
  }

  // Goes on with the drive, a moment at a time, for as long as the condition needs.
  bool DriveUntil(const Listener& robot, const std::function<bool()>& condition) {
    return Eventually([&] {
      std::this_thread::sleep_for(std::chrono::milliseconds(30));
      const double from_s = std::exchange(time_s, time_s + 0.1);
      return robot.Play(recording.Between(from_s, time_s)).ok() && condition();
    });
  }
  void DriveTo(const Listener& robot, double to_s) {
    ASSERT_TRUE(IsOk(robot.Play(recording.Between(std::exchange(time_s, to_s), to_s))));
  }
  double ErrorOf(const Listener& robot, const Pose2& frame) const {
    const Estimate last = robot->LatestEstimate();
    return Distance(frame * last.map_from_robot, recording.TruthAt(last.stamp));
  }
  static bool WasTold(const Listener& robot, const std::string& text) {
    return std::ranges::any_of(robot.notices(), [&text](const ReadingNotice& one) {
      return bool{Contains(one.detail, text)};
    });
  }

  Recording recording;
  double time_s = 0;
};

TEST_F(Drafts, ARobotMapsStopsAndThenTracksOnTheResultInOneStream) {
  const Listener robot(endpoint(), Mapper("a"));
  DriveTo(robot, 60);
  ASSERT_TRUE(IsOk(robot->StopMapping()));
  DriveTo(robot, 61);
  ASSERT_TRUE(IsOk(robot->AwaitDurable(kLongWait)));
  const Mapping mapping = robot.frame().mapping;
  EXPECT_TRUE(mapping.map_id == "new" && mapping.frame.starts_with("a@") && mapping.is_stopped);
  EXPECT_EQ(Value(fleet().GetSession("a")).mapping, mapping);
  EXPECT_TRUE(Fails(fleet().DescribeMap("new").status(), "not on the server", Code::kNotFound));
  EXPECT_TRUE(Fails(fleet().SetPose("a", {}).status(), "maps", Code::kFailedPrecondition));
  DraftView view;
  ASSERT_TRUE(Eventually([&] {
    view = Value(fleet().GetDraft({"new"}));
    return !view.is_behind && view.frames.size() == 1 && view.frames[0].driven_m > 30;
  }));
  EXPECT_EQ(view.map.grid.value().Under({0, 0}), Cell::kFree);
  EXPECT_TRUE(Eventually([&] {
    return !Value(fleet().GetDraft({"new", "", false, Value(fleet().GetDraft({"new"})).revision}))
                .map.grid;
  }));

  const FinishedDraft finished = Value(fleet().FinishDraft("new"));
  EXPECT_TRUE(finished.info.version == 1 && finished.warnings.empty());
  EXPECT_TRUE(Value(fleet().ListDrafts()).empty());
  ASSERT_TRUE(DriveUntil(
      robot, [&] { return robot->LatestEstimate().status == TrackingStatus::kTracking; }));
  EXPECT_EQ(robot.frame(),
            (PoseFrame{"new", 1, {}, Value(fleet().DescribeMap("new")).info.digest}));
  EXPECT_TRUE(WasTold(robot, "the draft is finished, and the robot is on version 1"));
  EXPECT_LT(ErrorOf(robot, scenario.start), 0.1);
  EXPECT_TRUE(Fails(fleet().FinishDraft("new").status(), "has no draft", Code::kNotFound));
}

TEST_F(Drafts, ARobotThatTracksExtendsItsMapWhileOthersSeeNoChange) {
  const Listener other(endpoint(), Config("other"));
  const Listener robot(endpoint(), Config("a"));
  DriveTo(robot, 10);
  ASSERT_TRUE(IsOk(robot->StartMapping("site")));
  DriveTo(robot, 40);
  EXPECT_EQ(robot.frame().mapping, (Mapping{"site", "map"}));
  EXPECT_LT(ErrorOf(robot, {}), 0.15);
  ASSERT_TRUE(IsOk(other.Play(recording.Between(0, 5))));
  EXPECT_EQ(other.frame(),
            (PoseFrame{"site", 1, {}, Value(fleet().DescribeMap("site", 1)).info.digest}));
  ASSERT_TRUE(IsOk(fleet().CloseSession("other")));
  EXPECT_TRUE(Fails(fleet().DeleteMap("site"), "extends it", Code::kFailedPrecondition));

  // Discarded, it goes back with its pose. Finished, its frame follows a version put meanwhile.
  ASSERT_TRUE(IsOk(fleet().DiscardDraft("site")));
  ASSERT_TRUE(DriveUntil(
      robot, [&] { return robot->LatestEstimate().status == TrackingStatus::kTracking; }));
  EXPECT_TRUE(WasTold(robot, "the draft is gone, and the robot is on version 1"));
  ASSERT_TRUE(IsOk(robot->StartMapping("site")));
  DriveTo(robot, time_s + 20);
  const Pose2 shift = {100, 50, 0};
  Value(fleet().PutMap("site", RedrawnMap(scenario, shift)));
  EXPECT_EQ(Value(fleet().FinishDraft("site")).info.version, 3);
  ASSERT_TRUE(DriveUntil(
      robot, [&] { return robot->LatestEstimate().status == TrackingStatus::kTracking; }));
  EXPECT_LT(ErrorOf(robot, Inverse(shift)), 0.1);
}

TEST_F(Drafts, ARobotsTokenMapsOnlyWhereAnAdminHasAllowedIt) {
  const Scratch folder;
  server = Value(server::Server::Start(
      {.tokens = folder.Write("tokens", "admin 0123456789abcdef\nrobot fedcba9876543210 a")}));
  const FleetClient admin({server->address(), "0123456789abcdef"});
  const Endpoint own = {server->address(), "fedcba9876543210"};
  const auto open = [&] { return Listener(own, Mapper("a"))->AwaitOpen(kLongWait); };
  EXPECT_TRUE(Fails(open(), "may not build map", Code::kPermissionDenied));
  EXPECT_EQ(FleetClient(own).StartDraft({"new"}).status().code(), Code::kPermissionDenied);
  Value(admin.StartDraft({.map_id = "new", .resolution_m = 0.1, .robot_ids = {"b"}}));
  EXPECT_TRUE(Fails(open(), "may not build map", Code::kPermissionDenied));
  EXPECT_EQ(FleetClient(own).GetDraft({"new"}).status().code(), Code::kPermissionDenied);
  EXPECT_TRUE(Fails(admin.StartDraft({.map_id = "new", .resolution_m = 0.2}).status(),
                    "other settings", Code::kAlreadyExists));
  EXPECT_EQ(Value(admin.StartDraft({.map_id = "new", .robot_ids = {"a"}})).robot_ids,
            (Words{"a", "b"}));
  EXPECT_TRUE(IsOk(open()));
  EXPECT_TRUE(IsOk(FleetClient(own).GetDraft({"new"}).status()));
  EXPECT_EQ(FleetClient(own).FinishDraft("new").status().code(), Code::kPermissionDenied);
  EXPECT_TRUE(
      Fails(admin.FinishDraft("new").status(), "no robot has added", Code::kFailedPrecondition));
  EXPECT_TRUE(Fails(admin.StartDraft({.map_id = "x", .resolution_m = 7}).status(), "resolution_m"));
  for (int i = 1; i < 16; ++i) Value(admin.StartDraft({std::to_string(i)}));
  EXPECT_TRUE(Fails(admin.StartDraft({"x"}).status(), "limit of 16", Code::kFailedPrecondition));
}

TEST_F(Drafts, PastTheBudgetMappingStopsWithANoticeAndCanStillBeFinished) {
  Restart({.max_draft_mb = 1});
  const Listener robot(endpoint(), Mapper("a"));
  while (time_s < 75) {
    DriveTo(robot, time_s + 15);
    ASSERT_TRUE(IsOk(robot->AwaitDurable(kLongWait)));
  }
  ASSERT_TRUE(DriveUntil(robot, [&] { return WasTold(robot, "mapping has stopped"); }));
  EXPECT_EQ(Value(fleet().GetDraft({"new"})).used_share, 1);
  EXPECT_TRUE(Value(fleet().FinishDraft("new")).info.grid);
}

TEST_F(Drafts, RobotsOnTwoReplicasMapOneSiteAndAKillLosesNothing) {
  const RedisServer redis;
  Replica one({"--store", redis.address()});
  const Replica two({"--store", redis.address()});
  const Listener first({one.grpc}, Mapper("a"));
  DriveTo(first, 20);
  ASSERT_TRUE(IsOk(first->AwaitDurable(kLongWait)));
  const Listener second({two.grpc}, Mapper("b"));
  ASSERT_TRUE(IsOk(second.Play(recording.Between(30, 100))));
  DriveTo(first, 30);
  const std::uint32_t epoch = first->LatestEstimate().epoch;
  one.process->Signal(SIGKILL);
  one.Start();
  DriveTo(first, 50);
  EXPECT_GT(first->LatestEstimate().epoch, epoch);
  for (const Listener* robot : {&first, &second})
    ASSERT_TRUE(IsOk((*robot)->AwaitDurable(kLongWait)));
  double driven_m = 0;
  for (const auto& [from_s, to_s] : {std::pair(1, 50), {30, 100}}) {
    for (int s = from_s; s < to_s; ++s)
      driven_m += Distance(recording.TruthAt(s * kSecond), recording.TruthAt((s + 1) * kSecond));
  }
  DraftView view;
  ASSERT_TRUE(Eventually([&] {
    view = Value(FleetClient({two.grpc}).GetDraft({"new"}));
    return view.frames.size() == 1 && view.frames[0].robot_ids.size() == 2 &&
           view.frames[0].driven_m > 0.9 * driven_m;
  })) << view.frames[0].driven_m
      << " of " << driven_m;
  EXPECT_EQ(view.frame, first.frame().mapping.frame);

  // A backup has the draft too.
  const Scratch folder;
  Rumbo({"backup", folder / "backup", "--store", redis.address()});
  Rumbo({"restore", folder / "backup", "--store", "sqlite:" + folder / "db"});
  server = Value(server::Server::Start({.store = "sqlite:" + folder / "db"}));
  EXPECT_TRUE(Value(fleet().FinishDraft("new")).warnings.empty());
  Localizer localizer(scenario.hardware.described,
                      std::make_shared<PreparedMap>(Value(fleet().GetMap("new"))), PoseReset{});
  const Estimate last = Play(localizer, recording.readings).back();
  EXPECT_EQ(last.status, TrackingStatus::kTracking);
  EXPECT_TRUE(Near(scenario.start * last.map_from_robot, recording.TruthAt(last.stamp), 0.1, 0.01));
}

TEST_F(Drafts, TheCommandLineStreamsALogIntoADraftAndFinishesIt) {
  const Simulated log({"--duration", "40"});
  const Words at = {"--server", server->address()};
  EXPECT_TRUE(Contains(Rumbo(log.replay + Words{"--build-map", "hall"}, 1), "needs the --server"));
  Rumbo(log.replay + at + Words{"--build-map", "hall"});
  EXPECT_TRUE(Eventually([&] { return Contains(Rumbo(Words{"maps", "drafts"} + at), "replay@"); }));
  EXPECT_TRUE(Contains(Rumbo(Words{"sessions", "list"} + at), "hall@draft"));
  Rumbo(Words{"maps", "preview", "hall", "--out", log.folder / "preview"} + at);
  EXPECT_TRUE(Contains(log.folder.Read("preview/map.yaml"), "walls.csv"));
  EXPECT_TRUE(Contains(Rumbo(Words{"maps", "finish", "hall"} + at), "hall"));
  EXPECT_TRUE(Contains(Rumbo(Words{"maps", "start", "hall", "--robot", "a"} + at), "hall 1"));
  Rumbo(Words{"maps", "discard", "hall"} + at);
  EXPECT_TRUE(Contains(Rumbo(Words{"maps", "discard", "hall"} + at, 1), "has no draft"));
}

TEST_F(Drafts, TheDashboardStartsOneShowsItGrowAndFinishesIt) {
  RUMBO_NEEDS("chromedriver");
  const std::string name = "<b>hall";
  Browser browser;
  browser.Open(server->http_address());
  EXPECT_TRUE(browser.Shows("Build a map"));
  browser.Click("#build");
  browser.Type("#start-map", name + "\n");
  EXPECT_TRUE(browser.Shows("Waiting for a robot to map"));
  const auto floor = [&browser] {
    return browser
        .Evaluate(R"((c => c.getContext('2d').getImageData(0, 0, c.width, c.height).data
        .filter((a, i) => i % 4 == 3 && a == 255).length)($('canvas')))")
        .get<int>();
  };
  const Listener robot(endpoint(), Mapper("a", name));
  DriveTo(robot, 8);
  EXPECT_TRUE(browser.Shows("loop closure"));
  EXPECT_TRUE(Eventually([&] { return floor() > 10'000; }));
  browser.Scroll(400);  // So that it no longer fits the view to the map.
  const int before = floor();
  DriveTo(robot, 70);
  EXPECT_TRUE(Eventually([&] { return floor() > 1.3 * before; }));
  EXPECT_TRUE(browser.Shows("m² thin"));
  browser.Click("#fit");
  browser.Photograph("draft");
  browser.Click("#finish");
  browser.Click("#yes");
  EXPECT_TRUE(browser.Shows("\"<b>hall\" is now at version 1"));
  EXPECT_TRUE(DriveUntil(robot, [&] { return robot.frame().map_id == name; }));
  EXPECT_TRUE(
      Eventually([&] { return browser.Evaluate("$('#draft').hidden && !$('b')") == true; }));
}

}  // namespace
}  // namespace rumbo::test
