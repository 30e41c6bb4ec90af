#include <thread>

#include "tests/server/served.h"

namespace rumbo::test {
namespace {

using Code = absl::StatusCode;
using Limits = Served;

TEST_F(Limits, ASessionPastTheLimitIsRefusedByNameAndGetsInLater) {
  Restart({.max_sessions = 1});
  std::optional<Listener> first(std::in_place, endpoint(), Config("first"));
  ASSERT_TRUE(IsOk((*first)->AwaitOpen(kLongWait)));
  const Listener second(endpoint(), Config("second"));
  EXPECT_TRUE(Fails(second->AwaitOpen(kLongWait), "--max-sessions of 1", Code::kResourceExhausted));
  EXPECT_TRUE(IsOk(first->Play({{kSecond, Encoders{}}})));
  first.reset();
  EXPECT_TRUE(IsOk(second.Play({{kSecond, Encoders{}}})));
}

TEST_F(Limits, ABusyServerRefusesNewRobotsAndServesThoseThatItHas) {
  Restart({.max_load = 0.01});
  const Listener first(endpoint(), Config("first"));
  ASSERT_TRUE(IsOk(first->AwaitOpen(kLongWait)));
  // The server is in this process, so this is its load.
  const std::jthread busy([](const std::stop_token& stop) {
    while (!stop.stop_requested()) continue;
  });
  int tries = 0;
  EXPECT_TRUE(Eventually([&] {
    return Contains(
        Listener(endpoint(), Config(std::to_string(++tries)))->AwaitOpen(kLongWait).ToString(),
        "--max-load");
  }));
  EXPECT_TRUE(IsOk(first.Play(Record(scenario).readings)));
}

TEST_F(Limits, AFloodIsRefusedByNameWhileOthersAreServed) {
  Restart({.max_reading_rate = 100});
  const Listener flood(endpoint(), Config("flood"));
  for (Stamp i = 1; i <= 20'000; ++i)
    ASSERT_TRUE(IsOk(flood->Send({i * kMillisecond, Encoders{}})));
  EXPECT_TRUE(Eventually([&] {
    return Contains(flood->AwaitOpen(kLongWait).ToString(), "--max-reading-rate of 100");
  }));
  EXPECT_TRUE(IsOk(Listener(endpoint(), Config()).Play(Record(scenario).readings)));
  EXPECT_LT(Value(fleet().GetSession("flood")).readings_applied, 10'000);
}

TEST_F(Limits, IdsBeamsAndCellsAreRefusedByName) {
  EXPECT_TRUE(
      Fails(fleet().GetSession(std::string(129, 'x')).status(), "robot_id must have 1 to 128"));
  EXPECT_TRUE(
      Fails(fleet().PutMap("vast", {OccupancyGrid{{20'000, 20'000, 0.05, {}}, {}}}).status(),
            "100000000 cells", Code::kResourceExhausted));
  const Listener robot(endpoint(), Config());
  ASSERT_TRUE(
      IsOk(robot.Play({{kSecond, Scan{0, 0, 1e-4, 0, 0, 9, std::vector<float>(9'000'000, 1)}}})));
  EXPECT_TRUE(Contains(robot.notices().at(0).detail, "16384"));
}

TEST_F(Limits, OnlySoManyRobotsGetLabelsAndTheirIdsStayText) {
  Restart({.http = "127.0.0.1:0", .max_robot_metrics = 1});
  const Listener first(endpoint(), Config(R"(a"} 1\)"));
  const Listener second(endpoint(), Config("b"));
  ASSERT_TRUE(IsOk(first->AwaitOpen(kLongWait)) && IsOk(second->AwaitOpen(kLongWait)));
  const auto samples = Scrape();
  EXPECT_EQ(samples.at(R"(rumbo_robot_has_pose{robot_id="a\"} 1\\"})"), 1);
  EXPECT_FALSE(samples.contains(R"(rumbo_robot_has_pose{robot_id="b"})"));
  EXPECT_EQ(samples.at("rumbo_sessions_unlabelled"), 1);
}

}  // namespace
}  // namespace rumbo::test
