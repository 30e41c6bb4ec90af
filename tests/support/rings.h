#pragma once

#include <vector>

#include "core/base/random.h"
#include "core/scan/cloud_slicer.h"
#include "sim/world.h"
#include "tests/support/drive.h"

namespace rumbo::test {

// A spinning lidar with 16 rings, 2 degrees apart, in a world whose walls stand on a floor.
struct RingLidar {
  // A cloud of 0.1 s, clockwise from behind. No return is NaN.
  std::vector<CloudPoint> Sweep(const sim::World& world, const Recording& drive, Stamp stamp,
                                Random& random) const;

  Eigen::Isometry3d mount = Eigen::Translation3d(0.2, -0.05, 0.9) *
                            Eigen::AngleAxisd(0.4, Eigen::Vector3d::UnitZ()) *
                            Eigen::AngleAxisd(5 * kPi / 180, Eigen::Vector3d::UnitY());
  int columns = 900;
  double turns = 1;
  double wall_height_m = 2.5;
  double range_sigma_m = 0.02;
};

}  // namespace rumbo::test
