#include <algorithm>
#include <cstdio>

#include "core/map/prepared_map.h"
#include "core/search/grid_search.h"
#include "sim/aisles.h"
#include "sim/experiments.h"
#include "tests/support/drive.h"
#include "tests/support/expect.h"

namespace rumbo::test {
namespace {

using enum TrackingStatus;

std::vector<Estimate> PlayFrom(const std::optional<PoseReset>& start, const sim::Scenario& mapped,
                               const Recording& recording) {
  Localizer localizer(mapped.hardware.described, std::make_shared<PreparedMap>(mapped.MakeMap()),
                      start);
  return Play(localizer, recording.readings);
}

bool Ever(TrackingStatus status, const std::vector<Estimate>& estimates) {
  return std::ranges::count(estimates, status, &Estimate::status) > 0;
}

// Every estimate that offers a pose has the right one, and so has the last.
testing::AssertionResult FoundAndNeverWrong(const std::vector<Estimate>& estimates,
                                            const Recording& recording, Stamp from = 0) {
  for (const Estimate& estimate : estimates) {
    if (estimate.stamp < from || !HasPose(estimate.status)) continue;
    auto near = Near(estimate.map_from_robot, recording.TruthAt(estimate.stamp), 0.3, 0.2);
    if (!near) return near << " at " << ToSeconds(estimate.stamp);
  }
  return testing::AssertionResult(estimates.back().status == kTracking)
         << "it ends " << Name(estimates.back().status);
}

sim::Scenario AmongPoles(std::uint64_t seed) {
  sim::Scenario scenario = sim::Poles(seed);
  scenario.changes.clear();
  scenario.drive_s = 20;
  scenario.hardware.lidars[0].range_max_m = scenario.hardware.sighter_range_m = 7;
  Random random(seed);
  for (int i = 0; i < 40; ++i) {
    const Point2 at = {random.Uniform(-15, 15), random.Uniform(-15, 15)};
    if (Norm(at.x, at.y) > 2 && Norm(at.x - 8, at.y - 9) > 2.5)
      scenario.world.poles.push_back({at, 0.1});
  }
  return scenario;
}

TEST(SearchTables, HoldTheDistanceToTheNearestWall) {
  OccupancyGrid grid = {{90, 70, 0.1, {}}, std::vector<Cell>(6300, Cell::kFree)};
  Random random(1);
  std::vector<Point2> walls(12);
  for (Point2& wall : walls) {
    wall = {std::floor(random.Uniform(0, 90)), std::floor(random.Uniform(0, 70))};
    grid.cells[grid.Index(static_cast<int>(wall.x), static_cast<int>(wall.y))] = Cell::kOccupied;
  }
  const SearchTables tables(grid);
  const double margin = -tables.geometry().map_from_grid.x / 0.1;
  for (int y = 0; y < tables.geometry().height; ++y) {
    for (int x = 0; x < tables.geometry().width; ++x) {
      double least = 255 / SearchTables::kUnitsPerCell;
      for (const Point2& wall : walls)
        least = std::min(least, Norm(x - margin - wall.x, y - margin - wall.y));
      ASSERT_NEAR(tables.distances()[tables.geometry().Index(x, y)] / SearchTables::kUnitsPerCell,
                  least, 0.26);
    }
  }
}

TEST(GridSearch, FindsBothPosesInASymmetricRoomHoweverItIsSliced) {
  sim::World room;
  room.AddBox({0, 0, 0.3}, 9, 5);
  const SearchTables tables(sim::Rasterize(room, 0.05, {}));
  const Pose2 truth = {2, -0.5, 1};
  GridSearch whole;
  for (int i = 0; i < 64; ++i)
    whole.points.push_back(Pose2{0, 0, i * 0.098} *
                           Point2{room.Cast(truth * Pose2{0, 0, i * 0.098}), 0});
  GridSearch sliced = whole;
  Candidates at_once = {.limit = 0.2};
  Candidates in_slices = at_once;
  ASSERT_TRUE(whole.Advance(tables, {}, 1'000'000, at_once));
  int slices = 1;
  while (!sliced.Advance(tables, {}, 100, in_slices)) ++slices;
  EXPECT_GT(slices, 10);
  EXPECT_TRUE(at_once.complete() && at_once == in_slices);
  for (const Pose2& pose : {truth, Pose2{0, 0, kPi} * truth}) {
    EXPECT_TRUE(std::ranges::any_of(at_once.entries, [&](const auto& entry) {
      return static_cast<bool>(Near(entry.pose, pose, 0.2, 0.05));
    }));
  }
}

TEST(Search, FindsTheRobotWithNoStartAndRaisesTheEpoch) {
  for (int seed = 0; seed < 8; ++seed) {
    const sim::Scenario scenario = ShortDrive(15, DriveType::kMecanum, seed);
    const Recording recording = Record(scenario);
    const std::vector<Estimate> estimates = PlayFrom(std::nullopt, scenario, recording);
    EXPECT_TRUE(estimates.front().status == kSearching &&
                estimates.front().covariance == kAnywhere);
    EXPECT_TRUE(FoundAndNeverWrong(estimates, recording)) << seed;
    EXPECT_EQ(estimates.back().epoch, 1);
  }
}

TEST(Search, ARegionSettlesWhatTheScansCannotAndAWrongOneIsLeft) {
  sim::Scenario twins = {.hardware = sim::TypicalHardware(DriveType::kDifferential, 0),
                         .start = {2, 1, 0.5},
                         .drive_s = 0,
                         .rest_after_s = 5};
  twins.world.AddBox({}, 9, 5);
  const Recording standing = Record(twins);
  EXPECT_FALSE(Ever(kTracking, PlayFrom(std::nullopt, twins, standing)));
  EXPECT_TRUE(FoundAndNeverWrong(PlayFrom(PoseReset::Near({3, 0}, 2), twins, standing), standing));

  const sim::Scenario scenario = ShortDrive(15);
  const Recording recording = Record(scenario);
  EXPECT_TRUE(
      FoundAndNeverWrong(PlayFrom(PoseReset::Near({40, 40}, 3), scenario, recording), recording));
}

TEST(Search, IsNeverWrongAmongIdenticalAisles) {
  std::vector<double> distances_m;
  for (int seed = 0; seed < 50; ++seed) {
    sim::Scenario scenario = sim::IdenticalAisles(DriveType::kDifferential, seed);
    scenario.drive_s = 50;
    const Recording recording = Record(scenario);
    const std::vector<Estimate> estimates = PlayFrom(std::nullopt, scenario, recording);
    ASSERT_TRUE(FoundAndNeverWrong(estimates, recording)) << seed;
    distances_m.push_back(
        Distance(std::ranges::find(estimates, kTracking, &Estimate::status)->map_from_robot,
                 scenario.start));
  }
  const Statistics distance_m = Summarize(distances_m);
  std::printf("found after a median of %.1f m, and at most %.1f m\n", distance_m.median,
              distance_m.max);
  EXPECT_GT(distance_m.min, 2) << "where it starts, nothing tells the aisles apart";
}

TEST(Loss, ACrowdAndMovedShelvesAreNoReason) {
  double worst_m = 0;
  double least_tracking = 1;
  for (int seed = 0; seed < 50; ++seed) {
    const sim::Scenario mapped = sim::IdenticalAisles(DriveType::kDifferential, seed);
    sim::Scenario real = mapped;
    real.world = sim::WithShelvesMoved(seed);
    real.hardware.crowded_share = 0.4;
    real.drive_s = 50;
    const Recording recording = Record(real);
    const std::vector<Estimate> estimates = PlayFrom(mapped.Start(), mapped, recording);
    EXPECT_FALSE(Ever(kLost, estimates)) << seed;
    const Evaluation result = Evaluate(Compare(estimates, recording));
    worst_m = std::max(worst_m, result.position_m.rms);
    least_tracking = std::min(least_tracking, result.tracking.value_or(0));
  }
  std::printf("worst RMSE %.3f m; TRACKING at least %.1f%% of the time\n", worst_m,
              100 * least_tracking);
  EXPECT_LE(worst_m, 0.04);
  EXPECT_GT(least_tracking, 0.9) << "it doubts for moments, when a moved shelf comes into view";
}

TEST(Loss, AShovedRobotIsFoundNearbyEvenAmongIdenticalAisles) {
  sim::Scenario scenario = sim::IdenticalAisles(DriveType::kDifferential, 1);
  scenario.drive_s = 0;
  scenario.rest_after_s = 8;
  scenario.changes = {{.time_s = 3, .carried_to = scenario.start * Pose2{1.1, 0.6, 0.7}}};
  const Recording recording = Record(scenario);
  const std::vector<Estimate> estimates = PlayFrom(scenario.Start(), scenario, recording);
  EXPECT_TRUE(FoundAndNeverWrong(estimates, recording, 7 * kSecond));
  EXPECT_GE(estimates.back().epoch, 1);
}

TEST(Search, GoesOnExactlyFromASavedState) {
  const sim::Scenario scenario = ShortDrive(4);
  const Robot& robot = scenario.hardware.described;
  const auto map = std::make_shared<PreparedMap>(scenario.MakeMap());
  Localizer undisturbed(robot, map, std::nullopt);
  Localizer restored(robot, map, std::nullopt);
  int count = 0;
  for (const Reading& reading : Record(scenario).readings) {
    if (++count % 45 == 0) restored = Localizer::Restore(robot, map, restored.Save());
    undisturbed.Add(reading);
    restored.Add(reading);
  }
  EXPECT_EQ(restored.estimate().status, kTracking);
  EXPECT_TRUE(restored.Save() == undisturbed.Save());
}

TEST(LandmarkSearch, FindsTheRobotFromThePatternAndAgainAfterItIsCarried) {
  using enum sim::Hardware::Sighter;
  for (const auto sighter : {kNone, kWithIds, kWithoutIds}) {
    for (int seed = 0; seed < 5; ++seed) {
      sim::Scenario scenario = AmongPoles(seed);
      scenario.hardware.sighter = sighter;
      if (sighter != kNone) scenario.hardware.described.lidars.clear();
      const Recording plain = Record(scenario);
      EXPECT_TRUE(FoundAndNeverWrong(PlayFrom(std::nullopt, scenario, plain), plain)) << seed;

      scenario.changes = {{.time_s = 5, .carried_to = Pose2{8, 8, 0.2}}};
      const Recording carried = Record(scenario);
      const std::vector<Estimate> estimates = PlayFrom(scenario.Start(), scenario, carried);
      EXPECT_GE(estimates.back().epoch, 1) << seed;
      EXPECT_TRUE(FoundAndNeverWrong(estimates, carried, 8 * kSecond))
          << seed << ' ' << static_cast<int>(sighter);
    }
  }
}

TEST(LandmarkSearch, StaysSearchingOnARegularLattice) {
  sim::Scenario scenario = AmongPoles(0);
  scenario.world.poles.clear();
  for (int x = -15; x <= 15; x += 6) {
    for (int y = -15; y <= 15; y += 6) scenario.world.poles.push_back({{1.0 * x, 1.0 * y}, 0.1});
  }
  EXPECT_EQ(PlayFrom(std::nullopt, scenario, Record(scenario)).back().epoch, 0);
}

}  // namespace
}  // namespace rumbo::test
