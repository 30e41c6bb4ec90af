// What outlasts a server, a robot or the store, and what replicas agree on.

#include "server/store/store.h"
#include "tests/server/redis_server.h"
#include "tests/server/served.h"

namespace rumbo::test {
namespace {

using Code = absl::StatusCode;

class Durability : public Served {
 protected:
  Durability() { Restart(options); }

  std::vector<Reading> Part(Stamp from, Stamp to) const {
    const auto at = [this](Stamp stamp) {
      return std::ranges::find_if(recording.readings,
                                  [stamp](const Reading& r) { return r.stamp >= stamp; });
    };
    return {at(from), at(to)};
  }

  // As a robot that has just booted, and does not know where it is.
  SessionConfig Rebooted() const {
    SessionConfig config = Config();
    config.start.reset();
    config.fresh_start = false;
    return config;
  }

  bool StoreIs(bool up) const {
    return Eventually([&] { return Scrape().at("rumbo_store_up") == (up ? 1 : 0); });
  }

  static constexpr Stamp kMidway = 5 * kSecond;
  static constexpr Stamp kEnd = 99 * kSecond;
  RedisServer redis;
  server::ServerOptions options = {.listen = Loopback(FreePort()),
                                   .http = "127.0.0.1:0",
                                   .store = redis.address(),
                                   .checkpoint_period_s = 0.2};
  Recording recording = Record(scenario);
};

TEST_F(Durability, ARestartChangesNoEstimate) {
  const Listener robot(endpoint(), Config());
  ASSERT_TRUE(IsOk(robot.Play(Part(0, kMidway))));
  Restart(options);
  ASSERT_TRUE(IsOk(robot.Play(Part(kMidway, kEnd))));
  EXPECT_TRUE(robot.estimates() == BareEstimates(OnMap(scenario), recording.readings));
  EXPECT_EQ(Scrape().at(R"(rumbo_streams_opened_total{session="restored"})"), 1);
}

TEST_F(Durability, ARebootedRobotCarriesOnAmongLookAlikesOnceScansConfirmIt) {
  // An empty room looks the same when turned half round, so no search could settle it.
  scenario = {.hardware = scenario.hardware,
              .start = {-2, 1, 0},
              .steady = Twist2{0.5, 0, 0},
              .drive_s = 6};
  scenario.world.AddBox({}, 10, 6);
  recording = Record(scenario);
  Value(fleet().PutMap("site", scenario.MakeMap()));
  const auto run = [this](const SessionConfig& config, const std::vector<Reading>& readings) {
    const Listener robot(endpoint(), config);
    EXPECT_TRUE(IsOk(robot.Play(readings)) && IsOk(robot->AwaitDurable(kLongWait)));
    return robot.estimates();
  };
  run(Config(), Part(0, 7 * kSecond));
  const Uncertain learned = Value(fleet().GetSession("robot")).calibration.forward_scale_error;
  Restart(options);
  run(Rebooted(), {});
  EXPECT_EQ(Value(fleet().GetSession("robot")).calibration.forward_scale_error.value,
            learned.value);

  const std::vector<Estimate> estimates = run(Rebooted(), Part(7 * kSecond, kEnd));
  EXPECT_EQ(estimates.front().status, TrackingStatus::kSearching);
  EXPECT_EQ(estimates.back().status, TrackingStatus::kTracking);
  EXPECT_TRUE(Near(estimates.back().map_from_robot, recording.truth.back().pose, 0.05, 0.01));

  SessionConfig fresh = Rebooted();
  fresh.fresh_start = true;
  EXPECT_EQ(run(fresh, Part(7 * kSecond, kEnd)).back().status, TrackingStatus::kSearching);
}

TEST_F(Durability, ARobotThatWasMovedWhileOffIsNotTakenAtItsStoredPose) {
  SessionConfig elsewhere = Config();
  elsewhere.start = PoseReset{scenario.route[1]};
  ASSERT_TRUE(IsOk(Listener(endpoint(), elsewhere)->AwaitOpen(kLongWait)));
  ASSERT_TRUE(Eventually([&] {
    return !Value(Value(server::OpenStore(options.store))->Load("robot")).checkpoint.empty();
  }));
  const Listener robot(endpoint(), Rebooted());
  ASSERT_TRUE(IsOk(robot.Play(recording.readings)));
  for (const PosePair& pair : Compare(robot.estimates(), recording)) {
    if (!HasPose(*pair.estimate.status)) continue;
    ASSERT_TRUE(Near(pair.estimate.pose, pair.reference, 0.2, 0.1));
  }
  EXPECT_EQ(robot.estimates().back().status, TrackingStatus::kTracking);
}

TEST_F(Durability, ACorruptCheckpointIsGivenUpAndANewerOneIsRefusedAndLeftInPlace) {
  const auto store = Value(server::OpenStore(options.store));
  const auto open_on = [&](const std::string& id, const std::string& record) {
    const server::Store::Write write = {id, "old", Value(store->Claim(id, "")).fence, record,
                                        record};
    Value(store->Save({&write, 1}));
    return Listener(endpoint(), Config(id))->AwaitOpen(kLongWait);
  };
  EXPECT_TRUE(IsOk(open_on("other", "junk")));
  EXPECT_TRUE(Contains(Value(fleet().ListEvents({"other", {EventKind::kBack}})).at(0).detail,
                       "its checkpoint was corrupt"));
  const std::string newer("RMBC\2\0\0\0\0\0\0\0\0\0\0\0", 16);
  EXPECT_TRUE(Fails(open_on("robot", newer),
                    "checkpoint of robot_id \"robot\" is from a newer Rumbo",
                    Code::kFailedPrecondition));
  EXPECT_EQ(Value(store->Load("robot")).checkpoint, newer);
  EXPECT_TRUE(IsOk(fleet().CloseSession("robot")));
  EXPECT_TRUE(IsOk(Listener(endpoint(), Config())->AwaitOpen(kLongWait)));
}

TEST_F(Durability, ARobotWhoseFilterCannotBeReadGoesOnWithANotice) {
  const Listener robot(endpoint(), Config());
  ASSERT_TRUE(IsOk(robot.Play(Part(0, kMidway))) && IsOk(robot->AwaitDurable(kLongWait)));
  server.reset();
  const auto store = Value(server::OpenStore(options.store));
  const server::Store::Claimed claim = Value(store->Claim("robot", ""));
  stored::Checkpoint checkpoint = Value(stored::DecodeCheckpoint(claim.checkpoint));
  checkpoint.filter_state = "junk";
  const server::Store::Write write = {.robot_id = "robot",
                                      .run_id = checkpoint.run_id,
                                      .fence = claim.fence,
                                      .checkpoint = stored::EncodeCheckpoint(checkpoint),
                                      .summary = stored::EncodeSummary({checkpoint.info, 2e9})};
  Value(store->Save({&write, 1}));
  Restart(options);
  ASSERT_TRUE(IsOk(robot.Play(Part(kMidway, kEnd))));
  ASSERT_EQ(robot.notices().size(), 1);
  EXPECT_EQ(robot.notices()[0].reason, NoticeReason::kStateUnreadable);
  const Estimate last = robot.estimates().back();
  const Estimate calm = BareEstimates(OnMap(scenario), recording.readings).back();
  EXPECT_TRUE(Near(last.map_from_robot, calm.map_from_robot, 0.005, 0.002));
  EXPECT_TRUE(Near(last.odom_from_robot, calm.odom_from_robot, 0.03, 0.01));
  EXPECT_EQ(last.epoch, 1);
  EXPECT_EQ(Value(fleet().GetSession("robot")).readings_applied, recording.readings.size());
}

TEST_F(Durability, RobotsAreServedWhileTheStoreIsDownAndSavedOnceItIsBack) {
  const Listener robot(endpoint(), Config());
  ASSERT_TRUE(IsOk(robot.Play(Part(0, kMidway))));
  redis.Kill();
  EXPECT_TRUE(StoreIs(false));
  ASSERT_TRUE(IsOk(robot.Play(Part(kMidway, kEnd))));
  EXPECT_TRUE(Fails(robot->AwaitDurable(std::chrono::milliseconds(300)),
                    "not in the server's store", Code::kDeadlineExceeded));
  const Listener newcomer(endpoint(), Config("newcomer"));
  ASSERT_TRUE(IsOk(newcomer.Play(recording.readings)));
  EXPECT_TRUE(Fails(fleet().ListSessions().status(), "the store", Code::kUnavailable));
  EXPECT_TRUE(Value(fleet().GetSession("newcomer")).connected);

  redis.Start();
  for (const Listener* each : {&robot, &newcomer}) {
    EXPECT_TRUE(IsOk((*each)->AwaitDurable(kLongWait)));
    EXPECT_TRUE(each->estimates() == BareEstimates(OnMap(scenario), recording.readings));
  }
  EXPECT_TRUE(StoreIs(true));
}

TEST_F(Durability, AFullStoreStillGivesARobotItsCheckpoint) {
  const Listener robot(endpoint(), Config());
  ASSERT_TRUE(IsOk(robot.Play(Part(0, kMidway))) && IsOk(robot->AwaitDurable(kLongWait)));
  redis.Command({"CONFIG", "SET", "maxmemory", "1"});
  Restart(options);
  ASSERT_TRUE(IsOk(robot.Play(Part(kMidway, kEnd))));
  EXPECT_TRUE(StoreIs(false));
  EXPECT_TRUE(robot.estimates() == BareEstimates(OnMap(scenario), recording.readings));
  redis.Command({"CONFIG", "SET", "maxmemory", "0"});
  EXPECT_TRUE(IsOk(robot->AwaitDurable(kLongWait)));
}

TEST_F(Durability, ARobotWhoseCheckpointIsGoneCarriesOnFromItsLastEstimate) {
  const Listener robot(endpoint(), Config());
  ASSERT_TRUE(IsOk(robot.Play(Part(0, kMidway))) && IsOk(robot->AwaitDurable(kLongWait)));
  server.reset();
  redis.Command({"DEL", "rumbo:1:session:robot"});
  Restart(options);
  ASSERT_TRUE(IsOk(robot.Play(Part(kMidway, kEnd))));
  EXPECT_EQ(robot.estimates().size(), recording.readings.size());
  EXPECT_TRUE(
      Near(robot.estimates().back().map_from_robot, recording.truth.back().pose, 0.03, 0.01));
  EXPECT_GE(robot.estimates().back().epoch, 1);
}

TEST_F(Durability, ASessionThatWasNeverSavedIsRunAgainFromItsStart) {
  redis.Command({"CONFIG", "SET", "maxmemory", "1"});
  const Listener robot(endpoint(), Config());
  ASSERT_TRUE(IsOk(robot.Play(Part(0, kMidway))));
  Restart(options);
  ASSERT_TRUE(IsOk(robot.Play(Part(kMidway, kEnd))));
  EXPECT_TRUE(robot.estimates() == BareEstimates(OnMap(scenario), recording.readings));
}

TEST_F(Durability, AnyReplicaManagesAnyRobot) {
  const auto replica = Value(server::Server::Start({.store = options.store}));
  const FleetClient other({replica->address()});
  const Listener robot(endpoint(), Config());
  ASSERT_TRUE(IsOk(robot.Play(Part(0, kMidway))) && IsOk(robot->AwaitDurable(kLongWait)));
  EXPECT_TRUE(Value(other.ListSessions()).at(0).estimate == robot.estimates().back());
  EXPECT_TRUE(IsOk(
      other.WatchPoses({}, {}, [](const PoseChanges& changes) { return changes.poses.empty(); })));
  EXPECT_TRUE(Fails(other.DeleteMap("site"), "in use", Code::kFailedPrecondition));

  const Estimate set = Value(other.SetPose("robot", {{1, 2, 3}}));
  ASSERT_TRUE(Eventually([&] {
    const SessionInfo session = Value(fleet().GetSession("robot"));
    return session.connected && session.estimate == set;
  }));
  ASSERT_TRUE(IsOk(robot.Play({Part(kMidway, kEnd).front()})));
  EXPECT_TRUE(Near(robot.estimates().back().map_from_robot, {1, 2, 3}, 0.05, 0.05));

  EXPECT_TRUE(IsOk(other.CloseSession("robot")));
  EXPECT_TRUE(Eventually([&] { return absl::IsAborted(robot->Send({})); }));
}

TEST_F(Durability, TheNewestRunWinsAcrossReplicas) {
  const auto replica = Value(server::Server::Start({.store = options.store}));
  const Listener older(endpoint(), Config());
  ASSERT_TRUE(IsOk(older.Play(Part(0, kMidway))));
  const Listener newer({replica->address()}, Config());
  ASSERT_TRUE(IsOk(newer.Play(recording.readings)));
  EXPECT_TRUE(Eventually([&] { return absl::IsAborted(older->Send({})); }));
  ASSERT_TRUE(IsOk(newer->AwaitDurable(kLongWait)));
  EXPECT_EQ(Value(fleet().GetSession("robot")).readings_applied, recording.readings.size());
  EXPECT_EQ(Scrape().at(R"(rumbo_checkpoints_total{outcome="fenced"})"), 1);
}

}  // namespace
}  // namespace rumbo::test
