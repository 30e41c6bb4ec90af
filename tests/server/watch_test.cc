#include <thread>

#include "server/clock.h"
#include "server/fleet/pose_board.h"
#include "tests/server/served.h"
#include "tests/support/scratch.h"

namespace rumbo::test {
namespace {

using Code = absl::StatusCode;
using Watch = Served;

TEST_F(Watch, SaysThatARobotHasGoneAndSinceWhen) {
  for (const std::vector<std::string>& ids : {std::vector<std::string>{}, {"robot"}}) {
    SessionConfig config = Config();
    config.start.reset();
    std::optional<Listener> robot(std::in_place, endpoint(), config);
    const double before_s = server::UnixSeconds();
    ASSERT_TRUE(IsOk(robot->Play({{kSecond, ImuSample{}}})));
    const double after_s = server::UnixSeconds();
    std::vector<double> gone_since_s;
    EXPECT_TRUE(IsOk(fleet().WatchPoses(ids, {}, [&](const PoseChanges& changes) {
      gone_since_s.push_back(changes.poses.at(0).gone_since_unix_s);
      robot.reset();
      return gone_since_s.size() < 2;
    })));
    EXPECT_EQ(gone_since_s[0], 0);
    EXPECT_TRUE(Within(gone_since_s[1], before_s - 0.5, after_s + 0.5));
  }
  // It is still counted once its session has left memory.
  EXPECT_TRUE(
      Eventually([this] { return Scrape().at(R"(rumbo_sessions{status="SEARCHING"})") == 0; }));
  EXPECT_EQ(Scrape().at(R"(rumbo_fleet_gone{status="SEARCHING"})"), 1);
  EXPECT_GT(Scrape().at(R"(rumbo_robot_gone_seconds{robot_id="robot"})"), 0);
}

TEST_F(Watch, ARobotsTokenHasAFewPlacesOfItsOwn) {
  const Scratch folder;
  server = Value(server::Server::Start(
      {.tokens = folder.Write("tokens", "robot 0123456789abcdef r\nviewer fedcba9876543210")}));
  const auto stop = [](const PoseChanges&) { return false; };
  // Each opens the next before it ends.
  int open = 0;
  const std::function<bool(const PoseChanges&)> nest = [&](const PoseChanges&) {
    const absl::Status next = FleetClient({server->address(), "0123456789abcdef"})
                                  .WatchPoses({"r"}, {}, ++open < 9 ? nest : stop);
    if (next.ok()) return false;
    EXPECT_TRUE(Fails(next, "this token has its limit of 4", Code::kResourceExhausted));
    EXPECT_TRUE(
        IsOk(FleetClient({server->address(), "fedcba9876543210"}).WatchPoses({}, {}, stop)));
    return false;
  };
  nest({});
  EXPECT_EQ(open, 5);
}

TEST(PoseBoard, GivesAllWatchersOfAnIdleFleetTheSameList) {
  server::Site site = {{.checkpoint_period_s = 0.01}, Value(server::OpenStore("memory"))};
  server::Opener opener(site);
  server::Checkpointer checkpointer(site);
  server::MapFollower follower(site);
  server::Fleet fleet(site, opener, checkpointer, follower);
  const auto put = [&](const std::string& id, Stamp stamp) {
    const server::Store::Write write = {
        id, "run", 1, "c",
        stored::EncodeSummary(
            {{.robot_id = id, .estimate = {.stamp = stamp}}, server::UnixSeconds()})};
    Value(site.store->Save({&write, 1}));
  };
  put("a", 1);
  put("b", 1);
  server::PoseBoard board(site, fleet);
  const auto first = board.All(0);
  std::this_thread::sleep_for(std::chrono::milliseconds(20));
  EXPECT_EQ(board.All(0), first);
  put("b", 2);
  ASSERT_TRUE(Eventually([&] { return board.All(0) != first; }));
  EXPECT_EQ(board.All(0)->at(0), first->at(0));
  EXPECT_EQ(board.All(0)->at(1)->estimate.stamp, 2);
}

}  // namespace
}  // namespace rumbo::test
