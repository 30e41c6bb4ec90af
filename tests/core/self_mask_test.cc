#include "core/scan/self_mask.h"

#include "core/base/random.h"
#include "core/scan/scan_projector.h"
#include "sim/world.h"
#include "tests/support/expect.h"

namespace rumbo::test {
namespace {

class Mask : public testing::Test {
 protected:
  Mask() { corridor.AddBox({1, 0, 0}, 9, 1.6); }

  // Drives a metre by the odometry, and returns how many beams of the last scan are masked: on what
  // is carried, and on the rest.
  std::pair<int, int> Drive(const sim::World& carried, double real_m_per_m) {
    std::pair<int, int> masked;
    for (int step = 0; step < 25; ++step) {
      const Pose2 odom = {odom_m += 0.04, 0, 0};
      real_m += 0.04 * real_m_per_m;
      Scan scan = {.angle_min_rad = -kPi, .angle_increment_rad = kPi / 270, .range_max_m = 20};
      std::vector<bool> is_carried;
      for (int i = 0; i < 540; ++i) {
        const Pose2 ray = lidar.robot_from_lidar * Pose2{0, 0, -kPi + i * kPi / 270};
        const double wall_m = corridor.Cast(Pose2{real_m, 0.2, 0} * ray);
        is_carried.push_back(carried.Cast(ray) < wall_m);
        scan.ranges_m.push_back(
            static_cast<float>(std::min(wall_m, carried.Cast(ray)) + random.Normal(0.01)));
      }
      mask.Learn(scan, lidar, odom, true);
      ScanProjector projector(lidar, Kernels::kSimd);
      ScanPoints& points = projector.Project(scan, {});
      mask.Apply(scan, true, points);
      masked = {};
      for (int i = 0; i < 540; ++i)
        (is_carried[i] ? masked.first : masked.second) += points.range[i] == 0 ? 1 : 0;
      carried_beams = static_cast<int>(std::ranges::count(is_carried, true));
    }
    return masked;
  }

  sim::World corridor;
  const Lidar lidar = {.robot_from_lidar = {0.1, 0, 1}};
  SelfMask mask;
  Random random{1};
  double odom_m = 0;
  double real_m = 0;
  int carried_beams = 0;
};

TEST_F(Mask, TakesOutACartAndAPostButNotTheWallsAlongsideAndLetsGoAgain) {
  sim::World carried = {.poles = {{{0.35, 0.15}, 0.03}}};
  carried.AddBox({-1, 0, 0}, 0.8, 0.6);
  const auto [on_robot, on_walls] = Drive(carried, 1);
  EXPECT_GT(on_robot, 0.95 * carried_beams);
  EXPECT_LT(on_walls, 10);
  EXPECT_EQ(Drive({}, 1).second, 0);
}

TEST_F(Mask, TakesOutNothingWhileTheWheelsSpinOnTheSpot) {
  real_m = 4.5;
  EXPECT_EQ(Drive({}, 0).second, 0);
}

}  // namespace
}  // namespace rumbo::test
