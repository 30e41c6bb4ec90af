#include "core/scan/range_noise.h"

#include "core/base/random.h"
#include "core/scan/scan_projector.h"
#include "sim/world.h"
#include "tests/support/expect.h"

namespace rumbo::test {
namespace {

TEST(RangeNoise, IsLearnedAmongEdgesUpToTheDescribedOne) {
  sim::World room;
  room.AddBox({}, 12, 7);
  for (const double x : {-3.0, 1.5, 3.0}) room.AddBox({x, 1.5, x}, 0.8, 0.5);
  const Lidar lidar = {.range_sigma_m = 0.03};
  ScanProjector projector(lidar, Kernels::kSimd);
  Random random(1);
  for (const double share : {0.3, 0.7, 2.0}) {
    RangeNoise noise;
    for (int i = 0; i < 200; ++i) {
      Scan scan = {.angle_increment_rad = kPi / 180, .range_max_m = 20};
      for (int beam = 0; beam < 360; ++beam) {
        const double range_m = room.Cast({0, 0, beam * scan.angle_increment_rad});
        scan.ranges_m.push_back(
            static_cast<float>(range_m + random.Normal(share * RangeSigma(lidar, range_m))));
      }
      noise.Learn(projector.Project(scan, {}), lidar);
    }
    EXPECT_NEAR(noise.share, std::min(share, 1.0), 0.1);
  }
}

}  // namespace
}  // namespace rumbo::test
