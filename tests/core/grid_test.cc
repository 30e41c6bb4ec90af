#include "core/grid/distance_transform.h"
#include "core/grid/field_kernel.h"
#include "core/grid/field_matcher.h"
#include "core/map/prepared_map.h"
#include "core/scan/scan_projector.h"
#include "tests/support/drive.h"
#include "tests/support/expect.h"
#include "tests/support/simd_targets.h"

namespace rumbo::test {
namespace {

Scan ExactScan(const sim::World& world, const Pose2& pose, int beams) {
  Scan scan = {.angle_min_rad = -kPi, .angle_increment_rad = 2 * kPi / beams, .range_max_m = 10};
  for (int i = 0; i < beams; ++i) {
    const double angle = scan.angle_min_rad + i * scan.angle_increment_rad;
    scan.ranges_m.push_back(static_cast<float>(world.Cast(pose * Pose2{0, 0, angle})));
  }
  return scan;
}

sim::World Room(double length_m, double width_m) {
  sim::World world;
  world.AddBox({0.013, 0.021, 0.3}, length_m, width_m);
  return world;
}

TEST(DistanceTransform, EqualsTheBruteForceWithinItsReach) {
  constexpr int kWidth = 61;
  constexpr int kCells = kWidth * 47;
  constexpr int kReach = 13;
  for (const int count : {0, 1, 9, 400}) {
    Random random(count);
    std::vector<SiteOffset> offsets(kCells);
    std::vector<int> sites(count);
    for (int& site : sites) offsets[site = static_cast<int>(random.Bits() % kCells)] = {0, 0};
    FindNearestSites(kWidth, kReach, offsets);
    for (int cell = 0; cell < kCells; ++cell) {
      double least = 1e9;
      for (const int site : sites) {
        const int rows = site / kWidth - cell / kWidth;
        least = std::min(least, Square(site % kWidth - cell % kWidth) + Square(rows));
      }
      const SiteOffset way = offsets[cell];
      ASSERT_EQ(way.found(), least < kReach * kReach) << cell;
      if (!way.found()) continue;
      ASSERT_EQ(way.SquaredLength(), least) << cell;
      ASSERT_GT(std::ranges::count(sites, cell + way.y * kWidth + way.x), 0) << cell;
    }
  }
}

TEST(DistanceField, GivesTheDistanceToASlantedWallWithinAFifthOfACell) {
  const DistanceField field(sim::Rasterize(Room(20, 4), 0.05, {}));
  Random random(1);
  for (int i = 0; i < 1000; ++i) {
    const double gap_m = random.Uniform(-0.1, 0.5);
    const Point2 point = Inverse(field.map_from_field()) *
                         (Pose2{0.013, 0.021, 0.3} * Point2{random.Uniform(-8, 8), 2 - gap_m});
    const auto sample =
        field.At(static_cast<float>(point.x / 0.05), static_cast<float>(point.y / 0.05));
    EXPECT_NEAR(std::abs(sample.distance) * 0.05, std::abs(gap_m), 0.01 + 0.01 * std::abs(gap_m));
  }
}

TEST(FieldMatcher, FindsThePoseOnATurnedMapFarFromTheOrigin) {
  const sim::World room = Room(7, 5);
  OccupancyGrid grid = sim::Rasterize(room, 0.05, {});
  const Pose2 utm_from_room = {5e5, 4.6e6, 1.2};
  grid.map_from_grid = utm_from_room * grid.map_from_grid;
  const PreparedMap map({grid});
  const Lidar lidar;
  const Pose2 truth = {0.7, -0.4, 3.1};
  ScanProjector projector(lidar, Kernels::kSimd);
  const FieldMatcher matcher(
      {*map.map.grid, *map.field, projector.Project(ExactScan(room, truth, 360), {}), lidar});
  const ScanFit match = matcher.Fit(utm_from_room * truth * Pose2{0.25, -0.2, 0.12},
                                    ToMatrix(Covariance3::FromSigmas(0.25, 0.15)));
  EXPECT_TRUE(Near(match.pose, utm_from_room * truth, 0.004, 0.002));
  EXPECT_GT(match.score, 0.97);
}

TEST(FieldMatcher, LearnsNothingAlongABareCorridor) {
  const sim::World corridor = Room(60, 2);
  const PreparedMap map({sim::Rasterize(corridor, 0.05, {})});
  const Lidar lidar;
  ScanProjector projector(lidar, Kernels::kSimd);
  const FieldMatcher matcher(
      {*map.map.grid, *map.field, projector.Project(ExactScan(corridor, {}, 360), {}), lidar});
  const Matrix3 information = matcher.Fit({}, Matrix3::Identity() * 1e-3).evidence.information;
  const Matrix3 in_corridor = Rotation(-0.3) * information * Rotation(0.3);
  EXPECT_LT(in_corridor(0, 0), 1e-4 * in_corridor(1, 1));
}

// Runs on each instruction set that this processor has.
TEST(Kernels, EveryTargetGivesTheSameBitsAndAgreesWithTheScalarOracle) {
  const sim::World room = Room(7, 5);
  const DistanceField field(sim::Rasterize(room, 0.05, {}));
  const Lidar lidar = {.robot_from_lidar = {0.2, -0.1, 0.4}};
  const SweepMotion sweep = {{-0.1, 0.02, -0.2}, {-0.06, 0.01, -0.08}};
  const FieldQuery query = {101.3F, 90.7F, 18.8F, -6.8F, {3, 0.1F}, {0.3F, 0.01F}, 0.35F};
  for (const int beams : {9, 16, 181, 1081, 5000}) {
    Scan scan = ExactScan(room, {}, beams);
    scan.ranges_m[1] = NAN;
    scan.ranges_m[2] = INFINITY;
    scan.ranges_m[3] = -1;
    scan.ranges_m[4] = 9.7F;
    ScanProjector scalar(lidar, Kernels::kScalar);
    const ScanPoints& oracle = scalar.Project(scan, sweep);
    const FieldSums expected = SumFieldScalar(field, oracle, query);
    const FieldSums sums = OnEveryTarget([&] { return SumFieldSimd(field, oracle, query); });
    for (std::size_t k = 0; k < sums.size(); ++k)
      EXPECT_NEAR(sums[k], expected[k], 1e-3 * std::abs(expected[k]) + 1e-3);
    OnEveryTarget([&] {
      ScanProjector simd(lidar, Kernels::kSimd);
      const ScanPoints& points = simd.Project(scan, sweep);
      EXPECT_EQ(points.returns, beams - 3U);
      for (int i = 0; i < beams; ++i)
        EXPECT_LT(Norm(points.x[i] - oracle.x[i], points.y[i] - oracle.y[i]), 1e-5);
      return SumFieldSimd(field, points, query);
    });
  }
}

TEST(Kernels, TheScalarFilterEndsWhereTheSimdOneDoes) {
  const sim::Scenario scenario = ShortDrive();
  const Recording recording = Record(scenario);
  Localizer simd = OnMap(scenario);
  Localizer scalar = OnMap(scenario, {.kernels = Kernels::kScalar});
  EXPECT_TRUE(Near(Play(simd, recording.readings).back().map_from_robot,
                   Play(scalar, recording.readings).back().map_from_robot, 1e-3, 1e-3));
}

}  // namespace
}  // namespace rumbo::test
