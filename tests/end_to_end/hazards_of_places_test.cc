// Places that mislead a localizer, and robots that are moved between them.

#include <filesystem>
#include <fstream>

#include "sim/aisles.h"
#include "tests/end_to_end/hazards.h"

namespace rumbo::test {
namespace {

using enum TrackingStatus;

TEST_F(Hazard, ABareCorridor) {
  scenario = {.hardware = sim::TypicalHardware(DriveType::kDifferential, 1),
              .start = {0, 0, 0.4},
              .drive_s = 30};
  scenario.route = {scenario.start * Pose2{40, 0, 0}};
  scenario.world.AddBox(scenario.start, 90, 2);
  scenario.hardware.drive.wheel_radius_m = {0.075};
  Prepare();
  Send();
  EXPECT_LE(Errors().position_m.max, 0.1) << "it does not slide";
  EXPECT_EQ(estimates.back().status, kDeadReckoning)
      << "nothing has told where along it the start was";
  EXPECT_GT(estimates.back().match_score, 0.85);
  const Ellipse end = EllipseOf(estimates.back().covariance);
  EXPECT_NEAR(end.angle_rad, 0.4, 0.01);
  EXPECT_GT(end.major_m, 1.5 * EllipseOf(estimates[400].covariance).major_m);
  EXPECT_LT(end.minor_m, 0.03);
}

TEST_F(Hazard, PeopleHideFortyPercentOfTheBeamsAndFurnitureHasMoved) {
  scenario = sim::IdenticalAisles(DriveType::kDifferential, 2);
  scenario.drive_s = 20;
  Prepare();
  scenario.world = sim::WithShelvesMoved(2);
  scenario.hardware.crowded_share = 0.4;
  recording = Record(scenario);
  EXPECT_TRUE(Tracks(0.1));
}

TEST_F(Hazard, TheRobotIsCarriedElsewhere) {
  const Pose2 elsewhere = scenario.route[2];
  scenario.changes = {{.time_s = 7, .carried_to = elsewhere}};
  scenario.drive_s = 4;
  scenario.rest_after_s = 10;
  Prepare();
  Send();
  const auto lost = std::ranges::find(estimates, kLost, &Estimate::status);
  ASSERT_NE(lost, estimates.end());
  EXPECT_EQ(Errors(kMidway + 500 * kMillisecond).tracking_but_wrong, 0);
  EXPECT_EQ(estimates.back().status, kTracking);
  EXPECT_TRUE(Near(estimates.back().map_from_robot, elsewhere, 0.03, 0.01));
  EXPECT_GT(estimates.back().epoch, lost->epoch);
  EXPECT_LT(LargestOdomStep(), 0.03);
}

TEST_F(Hazard, IdenticalAislesAndBatchesOfAnySizeWhileSearching) {
  scenario = sim::IdenticalAisles(DriveType::kDifferential, 3);
  scenario.drive_s = 45;
  Prepare();
  config.start.reset();
  Send();
  EXPECT_EQ(estimates[1000].status, kSearching);
  EXPECT_EQ(estimates.back().status, kTracking);
  EXPECT_EQ(Errors().tracking_but_wrong, 0);
  const Listener in_sevens(endpoint(), config, {.batch_readings = 7});
  ASSERT_TRUE(IsOk(in_sevens.Play(recording.readings)));
  EXPECT_TRUE(in_sevens.estimates() == estimates);
}

TEST_F(Hazard, MapCoordinatesInTheMillions) {
  const Pose2 utm_from_site = {5e5, 4.6e6, 0.7};
  Map map = scenario.MakeMap();
  map.grid->map_from_grid = utm_from_site * map.grid->map_from_grid;
  Value(fleet().PutMap("site", map));
  for (TrackPoint& point : recording.truth) point.pose = utm_from_site * point.pose;
  config.start.reset();
  Send();
  EXPECT_LT(Errors(10 * kSecond).position_m.max, 0.02);
}

// Linux counts each thread's time on the processor, in nanoseconds.
double SearchThreadsNs() {
  double total = 0;
  for (const auto& task : std::filesystem::directory_iterator("/proc/self/task")) {
    std::string name;
    double ns = 0;
    std::ifstream(task.path() / "comm") >> name;
    std::ifstream(task.path() / "schedstat") >> ns;
    if (name == "rumbo-search") total += ns;
  }
  return total;
}

TEST_F(Hazard, OnlyRobotsWithNoPoseUseTheSearchThreads) {
  // A crowd has the filter look for a better pose, but the robot keeps the one that it has.
  scenario.hardware.crowded_share = 0.5;
  Prepare();
  Localizer alone = OnMap(scenario);
  ASSERT_TRUE(std::ranges::any_of(recording.readings, [&alone](const Reading& reading) {
    alone.Add(reading);
    return alone.searching();
  }));
  const double idle_ns = SearchThreadsNs();
  Send();
  EXPECT_EQ(SearchThreadsNs(), idle_ns);
  config.start.reset();
  Send();
  EXPECT_GT(SearchThreadsNs(), idle_ns);
}

}  // namespace
}  // namespace rumbo::test
