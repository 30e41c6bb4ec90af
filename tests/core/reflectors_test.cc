#include <cstdio>

#include "core/input/defects.h"
#include "core/landmarks/reflector_detector.h"
#include "core/map/prepared_map.h"
#include "core/scan/scan_projector.h"
#include "sim/warehouse.h"
#include "tests/support/drive.h"
#include "tests/support/expect.h"
#include "tests/support/mapping.h"

namespace rumbo::test {
namespace {

// Falling with range in two ways, a byte that saturates, and a level below zero.
const std::vector<sim::IntensityModel> kMakes = {
    {},
    {.gain = 1, .falloff = 2, .reflector_brightness = 40},
    {.offset = 90, .gain = 90, .falloff = 0.2, .ceiling = 255},
    {.offset = -70, .gain = 3, .falloff = 0.5}};

sim::Scenario Warehouse(std::uint64_t seed, double shelves_moved_m = 0) {
  sim::Scenario scenario = sim::Warehouse(DriveType::kDifferential, seed, seed,
                                          {.reflectors = true, .shelves_moved_m = shelves_moved_m});
  scenario.hardware.lidars[0].intensities = kMakes[seed % kMakes.size()];
  scenario.drive_s = 40;
  return scenario;
}

std::shared_ptr<PreparedMap> MapOf(const sim::Scenario& scenario) {
  return std::make_shared<PreparedMap>(scenario.MakeMap());
}

double ToNearest(const Point2& point, const std::vector<sim::Reflector>& reflectors) {
  double nearest_m = INFINITY;
  for (const sim::Reflector& reflector : reflectors)
    nearest_m =
        std::min(nearest_m, Norm(point.x - reflector.centre.x, point.y - reflector.centre.y));
  return nearest_m;
}

TEST(Reflectors, AreFoundOnAnyScaleOfIntensities) {
  for (std::size_t make = 0; make < kMakes.size(); ++make) {
    sim::Scenario scenario = Warehouse(make);
    const Lidar& lidar = scenario.hardware.described.lidars[0];
    scenario.hardware.described.lidars[0].sweep_s = 0;
    const Recording recording = Record(scenario);
    ScanProjector projector(lidar, Kernels::kSimd);
    int scans = 0;
    int real = 0;
    int other = 0;
    for (const Reading& reading : recording.readings) {
      const auto* scan = std::get_if<Scan>(&reading.data);
      if (scan == nullptr) continue;
      ++scans;
      for (const Observation& seen :
           ExtractReflectors(scan->intensities, lidar, projector.Project(*scan, {}))) {
        const Point2 at = recording.TruthAt(reading.stamp) * seen.Position();
        ++(ToNearest(at, scenario.world.reflectors) < 0.2 ? real : other);
      }
      const std::vector<float> constant(scan->ranges_m.size(), 47);
      EXPECT_TRUE(ExtractReflectors(constant, lidar, projector.Project(*scan, {})).empty());
    }
    std::printf("make %zu: %.2f real and %.2f other in a scan\n", make, 1.0 * real / scans,
                1.0 * other / scans);
    EXPECT_GT(real, 2.5 * scans) << make;
    EXPECT_LT(other, real / 10) << make;
  }
}

TEST(Reflectors, HoldThePoseWhereEveryShelfHasMoved) {
  for (const double moved_m : {0.0, 0.06, 0.2, 0.5}) {
    std::vector<PosePair> pairs;
    double worst_m = 0;
    for (int seed = 0; seed < 12; ++seed) {
      const sim::Scenario scenario = Warehouse(seed, moved_m);
      const Recording recording = Record(scenario);
      Localizer localizer(scenario.hardware.described, MapOf(Warehouse(seed)), scenario.Start());
      const auto run = Compare(Play(localizer, recording.readings), recording, 3 * kSecond);
      worst_m = std::max(worst_m, Evaluate(run).position_m.rms);
      pairs.insert(pairs.end(), run.begin(), run.end());
    }
    const Evaluation result = Evaluate(pairs);
    std::printf("moved %.2f m: RMSE %.4f m, worst seed %.4f m, NEES %.2f, tracking %.3f\n", moved_m,
                result.position_m.rms, worst_m, result.pose_nees.mean, *result.tracking);
    EXPECT_LE(worst_m, 0.02) << moved_m;
    EXPECT_GT(result.inside_95, 0.9) << moved_m;
    EXPECT_GT(result.tracking, 0.97) << moved_m;
  }
}

// The columns stand in regular rows, and moved shelves may fit another aisle.
TEST(Reflectors, FindAKidnappedRobotWhereEveryShelfHasMoved) {
  std::vector<PosePair> all;
  int found = 0;
  for (int seed = 0; seed < 8; ++seed) {
    sim::Scenario scenario = Warehouse(seed, 0.5);
    scenario.drive_s = 60;
    scenario.changes = {
        {.time_s = 25, .carried_to = Interpolate(scenario.route[2], scenario.route[3], 0.3)}};
    const Recording recording = Record(scenario);
    Localizer localizer(scenario.hardware.described, MapOf(Warehouse(seed)), std::nullopt);
    const std::vector<Estimate> estimates = Play(localizer, recording.readings);
    std::ranges::copy(Compare(estimates, recording), std::back_inserter(all));
    EXPECT_GT(Evaluate(Compare(estimates, recording, 20 * kSecond, 25 * kSecond)).tracking, 0.8)
        << seed;
    const Evaluation end = Evaluate(Compare(estimates, recording, 55 * kSecond));
    found += end.position_m.max < 0.1 ? 1 : 0;
  }
  std::printf("found again %d times; wrong for %.3f\n", found, Evaluate(all).tracking_but_wrong);
  EXPECT_EQ(found, 8);
  EXPECT_LT(Evaluate(all).tracking_but_wrong, 0.03);
}

TEST(Reflectors, StopTheSlideInABareCorridor) {
  double with_m = 0;
  double without_m = 0;
  for (int seed = 0; seed < 8; ++seed) {
    sim::Scenario scenario = Warehouse(seed);
    scenario.world = {};
    scenario.world.AddBox({30.01, 0.02, 0}, 120, 2.4);
    for (int i = 0; i < 18; ++i)
      scenario.world.reflectors.push_back(
          {{4.0 * i + std::sin(i * i) - 5, i % 2 == 0 ? 1.22 : -1.18}});
    scenario.start = {};
    scenario.route = {{60, 0, 0}};
    scenario.drive_s = 70;
    const Recording recording = Record(scenario);
    with_m = std::max(with_m, Score(OnMap(scenario), recording, 3 * kSecond).position_m.max);
    scenario.world.reflectors.clear();
    without_m = std::max(without_m, Score(OnMap(scenario), recording).position_m.max);
  }
  std::printf("worst error along 56 m: %.3f m, and without reflectors %.2f m\n", with_m, without_m);
  EXPECT_LT(with_m, 0.06);
  EXPECT_GT(without_m, 0.5);
}

TEST(Reflectors, ArePutOnTheMapAndServeAfterTheShelvesHaveMoved) {
  for (int seed = 0; seed < 4; ++seed) {
    sim::Scenario scenario = Warehouse(seed);
    scenario.drive_s = 80;
    const Map map = MapFrom(scenario.hardware.described, Record(scenario).readings).map;
    int reflectors = 0;
    for (const Landmark& landmark : map.landmarks) {
      if (!landmark.is_reflector) continue;
      ++reflectors;
      EXPECT_LT(ToNearest(scenario.start * landmark.position, scenario.world.reflectors), 0.06)
          << seed;
    }
    EXPECT_GE(reflectors, 12) << seed;

    Recording later = Record(Warehouse(seed, 0.4));
    for (TrackPoint& point : later.truth) point.pose = Between(scenario.start, point.pose);
    Localizer localizer(scenario.hardware.described, std::make_shared<PreparedMap>(map),
                        PoseReset{});
    std::vector<PosePair> pairs = Compare(Play(localizer, later.readings), later, 3 * kSecond);
    EXPECT_GT(Evaluate(pairs).tracking, 0.9) << seed;
    // The moved shelves uncover reflectors that the map lacks.
    std::erase_if(pairs, [](const PosePair& pair) {
      return pair.estimate.status != TrackingStatus::kTracking;
    });
    std::printf("%d reflectors mapped; RMSE %.4f m\n", reflectors, Evaluate(pairs).position_m.rms);
    EXPECT_LT(Evaluate(pairs).position_m.rms, 0.03) << seed;
  }
}

TEST(Reflectors, IntensitiesMustMatchTheRanges) {
  const auto notice = FindDefect({kSecond, Scan{0, 0, 0.1, 0, 0, 9, {1, 2}, {5}}}, {});
  EXPECT_TRUE(notice && Contains(notice->detail, "scan.intensities"));
}

}  // namespace
}  // namespace rumbo::test
