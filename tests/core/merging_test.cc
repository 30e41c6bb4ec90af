#include <gtest/gtest.h>

#include "sim/corridors.h"
#include "sim/ring.h"
#include "sim/warehouse.h"
#include "sim/yard.h"
#include "tests/support/expect.h"
#include "tests/support/mapping.h"

namespace rumbo::test {
namespace {

// Each stretch of a drive as a recording of its own.
std::vector<mapping::Trajectory> Stretches(const sim::Scenario& scenario,
                                           const Recording& recording,
                                           std::initializer_list<std::pair<int, int>> spans_s) {
  std::vector<mapping::Trajectory> trajectories;
  for (const auto& span : spans_s) {
    std::vector<Reading> readings = recording.readings;
    std::erase_if(readings, [&span](const Reading& reading) {
      return reading.stamp < span.first * kSecond || reading.stamp > span.second * kSecond;
    });
    trajectories.push_back(Reckon(scenario.hardware.described, readings));
  }
  return trajectories;
}

// The truth of the map's frame, which is that of a path's start.
Pose2 FrameOf(const mapping::MappedPath& path, const Recording& recording) {
  return recording.TruthAt(path.rows[0].stamp) * Inverse(path.rows[0].pose);
}

TEST(Merging, TiesRecordingsInAnyOrderAndLeavesOutOneOfAnotherSite) {
  sim::Scenario scenario = sim::Ring(DriveType::kDifferential, 2, 200);
  scenario.hardware = sim::TypicalHardware(DriveType::kDifferential, 2);
  const Recording recording = Record(scenario);
  // The first two overlap only with the last.
  std::vector<mapping::Trajectory> trajectories =
      Stretches(scenario, recording, {{70, 105}, {1, 35}, {22, 83}});
  const sim::Scenario elsewhere = sim::Corridors(DriveType::kDifferential, 1);
  trajectories.insert(trajectories.begin(),
                      Reckon(elsewhere.hardware.described, Record(elsewhere).readings));
  const mapping::MappingResult result =
      Value(mapping::BuildMap(trajectories, {.resolution_m = 0.2}));
  EXPECT_FALSE(result.paths[0]);
  EXPECT_EQ(result.paths[1].value().start, Pose2{});
  for (const auto& path : std::span(result.paths).subspan(1))
    EXPECT_LT(WorstError(path.value(), recording, FrameOf(*result.paths[1], recording)), 1);
  const TrackPoint& shared = result.paths[1]->rows[50];
  const TrackPoint same =
      *std::ranges::find(result.paths[3]->rows, shared.stamp, &TrackPoint::stamp);
  EXPECT_TRUE(Near(same.pose, shared.pose, 0.08, 0.02));
}

TEST(Merging, TiesRecordingsWithNoScansByTheirLandmarks) {
  sim::Scenario scenario = ShortDrive(120);
  scenario.hardware.sighter = sim::Hardware::Sighter::kWithoutIds;
  Random random(1);
  scenario.world.poles.clear();
  for (int i = 0; i < 20; ++i)
    scenario.world.poles.push_back({{1.3 * i - 13, random.Uniform(-8, 2)}, 0.05});
  Recording recording = Record(scenario);
  recording.Remove(ReadingKind::kScan);
  const auto result =
      Value(mapping::BuildMap(Stretches(scenario, recording, {{1, 50}, {65, 120}})));
  EXPECT_LT(WorstError(result.paths[1].value(), recording, scenario.start), 0.2);
  EXPECT_EQ(result.map.landmarks.size(), 20);
}

TEST(Merging, TiesRecordingsThatDoNotOverlapByTheirFixes) {
  // The second recording starts in the open, where only its fixes say where it is. Some are
  // outliers.
  for (const std::uint64_t seed : {2, 3, 5}) {
    sim::Scenario scenario = sim::Yard(DriveType::kDifferential, seed);
    scenario.hardware.described.fixes[0].position_sigma_m = 0.05;
    const Recording recording = Record(scenario);
    const int end_s = static_cast<int>(scenario.drive_s);
    const auto result = Value(mapping::BuildMap(
        Stretches(scenario, recording, {{1, 50}, {end_s - 90, end_s}}), {.resolution_m = 0.2}));
    for (const auto& path : result.paths) EXPECT_LT(WorstError(path.value(), recording, {}), 0.3);
  }
}

TEST(Extending, RedrawsWhatChangedAndKeepsTheRestAndTheFrameEvenInTheMillions) {
  sim::Scenario scenario = sim::Warehouse(DriveType::kDifferential, 0, 0);
  scenario.drive_s = 70;
  sim::Scenario before = scenario;
  before.world.AddBox({1, -8, 0}, 1, 0.3);
  scenario.world.AddBox({-10.9, -5, 0}, 0.4, 1);
  const Pose2 site = {5e5, 4.5e6, 0.4};
  Map old = before.MakeMap();
  OccupancyGrid& grid = *old.grid;
  const OccupancyGrid whole = grid;
  // It ends short of the hall's east end.
  grid.width = grid.width * 3 / 4;
  grid.cells.clear();
  for (int y = 0; y < grid.height; ++y) {
    for (int x = 0; x < grid.width; ++x) grid.cells.push_back(whole.At(x, y));
  }
  grid.map_from_grid = site * grid.map_from_grid;
  old.landmarks = {{7, site * Point2{-3, 8}}};
  const PreparedMap base(old);
  const Recording recording = Record(scenario);
  const mapping::MappingResult result =
      MapFrom(scenario.hardware.described, recording.readings, {.base = &base});
  EXPECT_LT(WorstError(*result.paths[0], recording, Inverse(site)), 0.06);
  const OccupancyGrid& drawn = *result.map.grid;
  EXPECT_TRUE(IsWall(grid, site * Point2{1, -7.85}));
  EXPECT_FALSE(IsWall(drawn, site * Point2{1, -7.85}));
  EXPECT_TRUE(IsWall(drawn, site * Point2{-10.7, -5}));
  EXPECT_EQ(drawn.Under(site * Point2{11, -4.5}), Cell::kFree);
  EXPECT_EQ(result.map.landmarks[0], old.landmarks[0]);
  int others = 0;
  for (int y = 0; y < grid.height; ++y) {
    for (int x = 0; x < grid.width; ++x) {
      const Point2 at = whole.CentreOf(x, y);
      const bool has_changed = Norm(at.x - 1, at.y + 8) < 1 || Norm(at.x + 10.9, at.y + 5) < 1;
      const bool differs =
          (grid.At(x, y) == Cell::kOccupied) != (drawn.Under(site * at) == Cell::kOccupied);
      others += differs && !has_changed ? 1 : 0;
    }
  }
  EXPECT_LT(others, 10);
}

TEST(Extending, NeedsAStartWhereTheSiteLooksTheSameBothWays) {
  sim::Scenario scenario = {
      .hardware = sim::TypicalHardware(DriveType::kDifferential, 1),
      .start = {-4, -2, 0},
      .route = {{4, -2, kPi / 2}, {4, 2, kPi}, {-4, 2, -kPi / 2}, {-4, -2, 0}}};
  scenario.world.AddBox({}, 12, 8);
  const PreparedMap base(scenario.MakeMap());
  const Recording recording = Record(scenario);
  const mapping::Trajectory trajectory = Reckon(scenario.hardware.described, recording.readings);
  EXPECT_TRUE(Fails(mapping::BuildMap({&trajectory, 1}, {.base = &base}).status(), "give the start",
                    absl::StatusCode::kFailedPrecondition));
  const auto result =
      Value(mapping::BuildMap({&trajectory, 1}, {.base = &base, .start = Pose2{-3.5, -1.6, 0.1}}));
  EXPECT_LT(WorstError(*result.paths[0], recording, {}), 0.06);
}

TEST(Mapper, MakesTheCellsLargerWhereTheGridWouldBeOverTheLimits) {
  sim::Scenario scenario = sim::Ring(DriveType::kDifferential, 1, 4000);
  scenario.drive_s = 220;
  const Map map =
      MapFrom(scenario.hardware.described, Record(scenario).readings, {.resolution_m = 0.01}).map;
  EXPECT_TRUE(IsOk(Validate(map)));
  EXPECT_EQ(map.grid->resolution_m, 0.02);
}

}  // namespace
}  // namespace rumbo::test
