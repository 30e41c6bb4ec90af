#include <gtest/gtest.h>

#include <Eigen/LU>
#include <cstdio>

#include "core/map/station_teacher.h"
#include "core/map/station_tracker.h"
#include "core/map/survey.h"
#include "sim/warehouse.h"
#include "tests/support/drive.h"
#include "tests/support/expect.h"

namespace rumbo::test {
namespace {

constexpr Pose2 kDock = {8.2, 3.1, 0.1};

// A hall with a charger before its east wall, whose face may have a V-shaped notch. The stock
// beside that is placed anew by each seed.
sim::World Bay(std::uint64_t seed, bool has_notch) {
  Random random(seed);
  sim::World world;
  world.AddBox({5.01, 4.02, 0.1}, 10.4, 9);
  world.AddBox(kDock * Pose2{1.1, 0, 0}, 0.4, 0.9);
  if (has_notch) {
    for (const double side : {-1, 1})
      world.walls.push_back({kDock * Point2{0.88, 0}, kDock * Point2{0.65, 0.3 * side}});
  }
  world.AddBox({2, 6, 0.1}, 0.4, 0.4);
  for (const Pose2& slot : {Pose2{0.6, 1.7, 0}, {0.6, -1.7, 0}, {-1.2, 1.9, 0}, {-1.3, -1.7, 0}}) {
    const double most_m = random.Uniform(0, 1) < 0.5 ? 0.03 : 0.3;
    const Pose2 moved = {random.Uniform(-most_m, most_m), random.Uniform(-most_m, most_m),
                         random.Uniform(-most_m, most_m) / 2};
    if (seed == 0 || random.Uniform(0, 1) < 0.8) world.AddBox(kDock * slot * moved, 1.2, 0.8);
  }
  return world;
}

// It drives up from 3 m away among people, and stops within some centimetres of the dock.
sim::Scenario Approach(int robot, std::uint64_t seed, bool has_notch) {
  const std::array<Pose2, 5> mounts = {
      {{0.25, 0, 0}, {0.4, 0.2, 0.7}, {-0.3, 0, kPi}, {0, 0, -0.1}, {0.35, -0.25, -0.8}}};
  Random random(seed + 1000);
  sim::Scenario scenario = {.world = Bay(seed, has_notch),
                            .hardware = sim::TypicalHardware(DriveType::kDifferential, robot),
                            .seed = seed};
  scenario.hardware.described.lidars[0].robot_from_lidar = mounts.at(robot);
  if (robot % 3 == 1) scenario.hardware.lidars[0] = {.beams = 811, .field_of_view_rad = 1.5 * kPi};
  for (const double y : {-0.8, 0.8, 1.1})
    scenario.world.walkers.push_back(
        {{kDock * Point2{-3, y}, kDock * Point2{0.5, y}}, 0.8, random.Uniform(0, 9)});
  scenario.start = kDock * Pose2{random.Uniform(-3.03, -2.97), random.Uniform(-0.03, 0.03),
                                 random.Uniform(-0.01, 0.01)};
  scenario.steady = Twist2{0.5, 0, 0};
  scenario.rest_before_s = 1;
  scenario.drive_s = 6;
  scenario.rest_after_s = 2.5;
  return scenario;
}

// Returns the true pose at the end.
template <typename Take>
Pose2 ForEachScan(const sim::Scenario& scenario, const std::shared_ptr<const PreparedMap>& map,
                  const Take& take) {
  Localizer localizer(scenario.hardware.described, map, scenario.Start());
  Recording recording = Record(scenario);
  for (Reading& reading : recording.readings) {
    localizer.Add(reading);
    if (reading.kind() == ReadingKind::kScan)
      take(PlacedScan::Of(std::move(reading), scenario.hardware.described, localizer.estimate()));
  }
  return recording.TruthAt(localizer.estimate().stamp);
}

// Over 100 arrivals: of the position, of the heading, and of the error in units of its covariance.
Vector3 RmsOfArrivals(bool has_notch) {
  Map map = {sim::Rasterize(Bay(0, has_notch), 0.05, {5, 4})};
  sim::Scenario lesson = Approach(0, 0, has_notch);
  lesson.rest_after_s = 6;
  StationTeacher teacher;
  const Pose2 dock =
      ForEachScan(lesson, std::make_shared<const PreparedMap>(map), [&](const PlacedScan& placed) {
        if (!teacher.is_done()) teacher.Add(placed);
      });
  EXPECT_TRUE(teacher.is_done());
  map.stations = {teacher.Taught()};
  map.stations[0].name = "dock";
  EXPECT_TRUE(IsOk(Validate(map)));
  EXPECT_TRUE(Near(map.stations[0].pose, dock, 0.03, 0.01));

  const auto prepared = std::make_shared<const PreparedMap>(map);
  constexpr int kArrivals = 100;
  int told = 0;
  Vector3 squares = Vector3::Zero();
  for (int i = 1; i <= kArrivals; ++i) {
    StationTracker tracker;
    ArrivalWatch watch;
    const Pose2 truth =
        ForEachScan(Approach(i % 5, i, has_notch), prepared, [&](const PlacedScan& placed) {
          tracker.Add(map, placed);
          told += watch.Add(map, placed.estimate, tracker.pose()) ? 1 : 0;
        });
    const Vector3 error = Minus(tracker.pose().value().station_from_robot, Between(dock, truth));
    squares += Vector3(error.head<2>().squaredNorm(), Square(error.z()),
                       error.dot(ToMatrix(tracker.pose()->covariance).inverse() * error) / 3);
  }
  EXPECT_TRUE(Within(told, 0.95 * kArrivals, kArrivals));
  Vector3 rms = (squares / kArrivals).cwiseSqrt();
  std::printf("RMS %.2f mm, %.3f degrees, %.2f sigmas\n", 1e3 * rms[0], rms[1] * 180 / kPi, rms[2]);
  return rms;
}

TEST(Stations, FiveRobotsDockToMillimetresAmongPeopleAndMovedStock) {
  const Vector3 rms = RmsOfArrivals(/*has_notch=*/true);
  EXPECT_LT(rms[0], 0.002);
  EXPECT_LT(rms[1], 0.1 * kPi / 180);
  EXPECT_TRUE(Within(rms[2], 0.4, 1.5));
}

// One of the robots then sees nothing fixed that tells left from right.
TEST(Stations, AtAFlatChargerThatStockWallsInTheCovarianceCoversTheError) {
  EXPECT_TRUE(Within(RmsOfArrivals(/*has_notch=*/false)[2], 0.4, 1.5));
}

TEST(Stations, OneWhoseViewIsGoneGivesNoPose) {
  const Map map = {.grid = sim::Rasterize(Bay(0, false), 0.05, {5, 4}),
                   .stations = {{"dock", kDock, {{{0.4, -0.5}, {0.4, 0.5}}}}}};
  StationTracker tracker;
  ForEachScan(Approach(0, 0, false), std::make_shared<const PreparedMap>(map),
              [&](const PlacedScan& placed) { tracker.Add(map, placed); });
  EXPECT_FALSE(tracker.pose());
}

}  // namespace
}  // namespace rumbo::test
