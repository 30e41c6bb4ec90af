// Random acts of admins, robots and machines. RUMBO_ACTS changes their number, and RUMBO_SEED
// which.

#include <csignal>
#include <deque>
#include <future>
#include <set>

#include "core/map/map_frames.h"
#include "tests/end_to_end/replica.h"
#include "tests/server/aisles.h"
#include "tests/server/redis_server.h"
#include "tests/server/served.h"
#include "tests/support/sizes.h"

namespace rumbo::test {
namespace {

using std::chrono::milliseconds;

// What robots and watchers were told was TRACKING. Thread-safe.
class Hearsay {
 public:
  struct Claim {
    std::string who;
    int robot;
    Estimate estimate;
    std::uint64_t version;
    std::uint64_t digest;
  };

  void Add(Claim claim) {
    const std::scoped_lock lock(mutex_);
    if (claim.estimate.status == TrackingStatus::kTracking) claims_.push_back(std::move(claim));
  }
  // Once nobody adds any more.
  const std::deque<Claim>& claims() const { return claims_; }

 private:
  std::mutex mutex_;
  std::deque<Claim> claims_;
};

class Acts : public testing::Test {
 protected:
  static constexpr int kFleet = 20;
  static constexpr int kAisles = 4;

  struct Vehicle {
    std::size_t next = 0;
    int paused_steps = 0;
    std::unique_ptr<RobotClient> client;
  };

  Acts() {
    for (int i = 0; i < kAisles; ++i) {
      sim::Scenario scenario = Aisle(i + 1, 0.2 * acts + 10);
      scenario.world.AddBox({2.5, kAislePitchM - 1.1, 0}, 0.6, 0.4);  // To be accepted.
      drives.push_back(Record(scenario));
    }
    for (int i = 0; i < 2; ++i)
      links.emplace_back(PortOf(replicas.emplace_back(flags).grpc), milliseconds(0));
    Map map = Aisle(0, 0).MakeMap();
    map.stations = {{"origin"}};
    Note(Admin().PutMap("site", map));
  }

  int Pick(std::size_t count) { return static_cast<int>(random.Bits() % count); }
  FleetClient Admin() { return FleetClient({replicas[Pick(2)].grpc}); }
  static Pose2 FrameOf(const Map& map) { return map.stations.at(0).pose; }
  static std::set<std::string> NamesIn(const Map& map) {
    std::set<std::string> names;
    for (const Station& station : map.stations) names.insert(station.name);
    return names;
  }

  void Note(const absl::StatusOr<MapInfo>& made) {
    if (!made.ok()) return;
    contents[made->digest] = Value(Admin().GetMap("site", made->version));
    versions.emplace(made->version, made->digest);
    latest = Value(Admin().DescribeMap("site")).info;
  }
  PoseReset TruePose(int robot) const {
    const Recording& drive = drives[robot % kAisles];
    return {.map_from_robot = FrameOf(contents.at(latest.digest)) *
                              drive.TruthAt(drive.readings[fleet[robot].next].stamp),
            .map_version = latest.version,
            .map_digest = latest.digest};
  }

  void Boot(int robot, bool knows_pose) {
    const auto frame = std::make_shared<PoseFrame>();
    fleet[robot].client.reset();
    fleet[robot].client = Value(RobotClient::Create(
        {links[robot / 10].address()},
        {.robot_id = std::to_string(robot),
         .robot = Aisle(robot % kAisles + 1, 0).hardware.described,
         .map_id = "site",
         .start = knows_pose ? std::optional(TruePose(robot)) : std::nullopt},
        {.on_estimate =
             [=, this](const Estimate& estimate) {
               hearsay.Add({"a robot", robot, estimate, frame->map_version, frame->map_digest});
             },
         .on_frame = [frame](const PoseFrame& now) { *frame = now; }}));
  }

  // A fifth of a second for each robot.
  void Step() {
    for (int robot = 0; Vehicle& vehicle : fleet) {
      const std::vector<Reading>& readings = drives[robot % kAisles].readings;
      const Stamp end = vehicle.paused_steps-- > 0 ? 0 : readings[vehicle.next].stamp + kSecond / 5;
      for (; readings[vehicle.next].stamp < end; ++vehicle.next)
        ASSERT_TRUE(IsOk(vehicle.client->Send(readings[vehicle.next]))) << robot;
      const auto [estimate, frame] = vehicle.client->CurrentFramedPose();
      hearsay.Add({"a current pose", robot++, estimate, frame.map_version, frame.map_digest});
    }
  }

  // Another admin adds a station meanwhile.
  void Race(const std::function<absl::StatusOr<MapInfo>(const FleetClient&)>& act) {
    const std::string name = std::to_string(++stations);
    auto other = std::async(std::launch::async, [&] {
      return FleetClient({replicas[0].grpc}).EditMap({"site", 0, {Station{name}}});
    });
    const absl::StatusOr<MapInfo> made = act(FleetClient({replicas[1].grpc}));
    const absl::StatusOr<MapInfo> edited = other.get();
    EXPECT_TRUE(IsOk(edited.status()));
    edits.insert(name);
    Note(made);
    Note(edited);
  }

  void ChangeTheMap() {
    const double shift_m = (FrameOf(contents.at(latest.digest)).y > 0 ? -1 : 1) * kAislePitchM;
    const std::vector<std::uint64_t> all = Value(Admin().ListMapVersions("site"));
    const std::uint64_t old = all[Pick(all.size())];
    switch (Pick(5)) {
      case 0:
        return Race([&](const FleetClient& admin) {
          return admin.PutMapVersion(
              "site", Transformed(contents.at(latest.digest), {0, shift_m, 0}), {}, latest.version);
        });
      case 1:
        return Race([&](const FleetClient& admin) {
          return admin.EditMap(
              {"site", 0, {AlignToSite{{{{0, 0}, {0, shift_m}}, {{9, 0}, {9, shift_m}}}}}});
        });
      case 2:
        return Race([](const FleetClient& admin) { return admin.AcceptMapChanges("site"); });
      case 3:
        Note(Admin().RevertMap("site", old));
        edits = NamesIn(contents.at(latest.digest));
        return;
      default:
        Admin().DeleteMapVersion("site", old).IgnoreError();
    }
  }

  void LoseTheStore() {
    redis.Command({"flushall"});
    const int remedy = Pick(3);  // Today's map, the backup, or both.
    if (remedy != 0) Note(Admin().PutMap("site", contents.at(latest.digest)));
    if (remedy != 1) Rumbo({"restore", folder / "backup", "--store", redis.address()});
    if (remedy != 0) return;
    latest = Value(Admin().DescribeMap("site")).info;
    edits = backed_up;
  }

  void BackUp() {
    Rumbo({"backup", folder / "backup", "--store", redis.address()});
    backed_up = edits;
  }

  void Fail(bool is_killed) {
    const int failing = Pick(2);
    Replica& replica = replicas[failing];
    for (SlowLink& link : links) link.Retarget(PortOf(replicas[Pick(2)].grpc));
    if (is_killed) {
      replica.process.reset();
      replica.Start();
    } else {
      Value(FleetClient({replica.grpc}).Drain());
      EXPECT_TRUE(IsOk(FleetClient({replica.grpc}).Undrain()));
    }
  }

  void Act() {
    const int kind = Pick(100);
    const int robot = Pick(kFleet);
    if (kind < 35) {
      ChangeTheMap();
    } else if (kind < 40) {
      BackUp();
    } else if (kind < 43) {
      Rumbo({"restore", folder / "backup", "--store", redis.address()});
    } else if (kind < 45) {
      LoseTheStore();
    } else if (kind < 51) {
      Fail(kind < 48);
    } else if (kind < 65) {
      fleet[robot].paused_steps = Pick(60);
    } else {
      Boot(robot, kind < 90);
    }
  }

  void Watch(const std::stop_token& stop, const std::string& address) {
    for (; !stop.stop_requested(); std::this_thread::sleep_for(milliseconds(50))) {
      FleetClient({address})
          .WatchPoses({}, milliseconds(50),
                      [&](const auto& changes) {
                        for (const RobotPose& pose : changes.poses)
                          hearsay.Add({"a watcher", std::stoi(pose.robot_id), pose.estimate,
                                       pose.map_version, pose.map_digest});
                        return !stop.stop_requested();
                      })
          .IgnoreError();
    }
  }

  const int acts = AskedSize("RUMBO_ACTS").value_or(150);
  Random random{static_cast<std::uint64_t>(AskedSize("RUMBO_SEED").value_or(1))};
  const Scratch folder;
  const RedisServer redis;
  const Words flags = {"--store", redis.address(),       "--map-updates", "--map-change-age",
                       "1",       "--checkpoint-period", "0.3",           "--max-load",
                       "100"};
  std::deque<Replica> replicas;
  std::deque<SlowLink> links;
  std::vector<Recording> drives;
  Hearsay hearsay;
  std::array<Vehicle, kFleet> fleet;
  std::map<std::uint64_t, Map> contents;                       // By their digests.
  std::set<std::pair<std::uint64_t, std::uint64_t>> versions;  // With their digests.
  MapInfo latest;
  std::set<std::string> edits = {"origin"};  // The stations that the latest version must have.
  std::set<std::string> backed_up;
  int stations = 0;
};

TEST_F(Acts, NoTrackingPoseIsWrongInTheVersionThatItNamesAndNoEditIsLost) {
  for (int robot = 0; robot < kFleet; ++robot) Boot(robot, true);
  BackUp();
  std::deque<std::jthread> watchers;
  for (const Replica& replica : replicas)
    watchers.emplace_back(
        [this, address = replica.grpc](const std::stop_token& stop) { Watch(stop, address); });
  for (int act = 0; act < acts && !HasFailure(); ++act) {
    Step();
    std::this_thread::sleep_for(milliseconds(50));
    Act();
    EXPECT_EQ(NamesIn(Value(Admin().GetMap("site"))), edits) << "after act " << act;
  }
  for (Vehicle& vehicle : fleet) vehicle.client.reset();
  for (std::jthread& watcher : watchers) watcher.request_stop();
  replicas.clear();
  watchers.clear();

  int wrong = 0;
  for (const auto& [who, robot, estimate, version, digest] : hearsay.claims()) {
    ASSERT_TRUE(versions.contains({version, digest})) << who << " named version " << version;
    const Pose2 truth =
        FrameOf(contents.at(digest)) * drives[robot % kAisles].TruthAt(estimate.stamp);
    const testing::AssertionResult is_right = Near(estimate.map_from_robot, truth, 0.5, 0.3);
    if (!is_right && ++wrong < 5)
      ADD_FAILURE() << who << " of " << robot << " at " << ToSeconds(estimate.stamp)
                    << " on version " << version << ": " << is_right.message();
  }
  std::cout << wrong << " of " << hearsay.claims().size() << " TRACKING poses were wrong, on "
            << versions.size() << " versions\n";
  EXPECT_GT(std::ssize(hearsay.claims()), 10 * acts);
}

}  // namespace
}  // namespace rumbo::test
