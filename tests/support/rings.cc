#include "tests/support/rings.h"

namespace rumbo::test {

std::vector<CloudPoint> RingLidar::Sweep(const sim::World& world, const Recording& drive,
                                         Stamp stamp, Random& random) const {
  const Pose2 first = drive.TruthAt(stamp);
  const sim::World near = world.Around({first.x, first.y}, 40, ToSeconds(stamp));
  std::vector<CloudPoint> points;
  for (int column = 0; column < columns; ++column) {
    const double time_s = 0.1 * column / columns;
    const double azimuth = kPi - 2 * kPi * turns * column / columns;
    const Pose2 robot = drive.TruthAt(stamp + FromSeconds(time_s));
    for (int ring = 0; ring < 16; ++ring) {
      const double elevation = (2 * ring - 15) * kPi / 180;
      const Eigen::Vector3d own(std::cos(elevation) * std::cos(azimuth),
                                std::cos(elevation) * std::sin(azimuth), std::sin(elevation));
      const Eigen::Vector3d way = mount.linear() * own;
      const Eigen::Vector3d from = mount.translation();
      double range_m = near.Cast(robot * Pose2{from.x(), from.y(), std::atan2(way.y(), way.x())}) /
                       way.head<2>().norm();
      if (way.z() < 0) range_m = std::min(range_m, -from.z() / way.z());
      if (from.z() + range_m * way.z() > wall_height_m) range_m = NAN;
      const Eigen::Vector3f at = (own * (range_m + random.Normal(range_sigma_m))).cast<float>();
      points.push_back({at.x(), at.y(), at.z(), 0, static_cast<float>(time_s)});
    }
  }
  return points;
}

}  // namespace rumbo::test
