#include "sim/ring.h"

namespace rumbo::sim {

Scenario Ring(DriveType drive, std::uint64_t seed, double length_m) {
  constexpr double kSpeedMPerS = 2;
  constexpr double kPitchM = 3;
  const double side_m = length_m / 4;
  Random random(seed);
  Scenario scenario = {.hardware = TypicalHardware(drive, seed),
                       .top_speed_m_per_s = kSpeedMPerS,
                       .drive_s = (length_m + 100) / kSpeedMPerS + 25,
                       .seed = seed,
                       .resolution_m = 0.1};
  scenario.hardware.has_gyro = false;
  scenario.hardware.lidars[0].range_max_m = 6;
  scenario.hardware.lidars[0].beams = 180;
  scenario.hardware.described.lidars[0].range_sigma_fraction = 0.01;
  Pose2 corner = {-side_m / 2, 0, 0};
  for (int side = 0; side < 4; ++side) {
    for (int i = 0; i < static_cast<int>(side_m / kPitchM); ++i) {
      const double along_m = kPitchM * i + random.Uniform(-1, 1);
      const double beside_m = random.Uniform(2.2, 4.5);
      const double yaw = random.Uniform(0, kPi);
      const double size_m = random.Uniform(0.4, 1.8);
      const bool is_inside = i % 2 == 1 && along_m > 3 && along_m < side_m - 3;
      scenario.world.AddBox(corner * Pose2{along_m, is_inside ? beside_m : -beside_m, yaw}, size_m,
                            2.2 - size_m);
    }
    corner = corner * Pose2{side_m, 0, kPi / 2};
    scenario.route.push_back(corner);
  }
  return scenario;
}

}  // namespace rumbo::sim
