#include "sim/hardware.h"

#include "core/base/random.h"

namespace rumbo::sim {

LidarModel Hardware::ModelOf(std::size_t lidar) const {
  if (lidar < lidars.size()) return lidars[lidar];
  LidarModel model = lidars.back();
  model.timing.phase += 0.3 * static_cast<double>(lidar + 1 - lidars.size());
  return model;
}

Hardware TypicalHardware(DriveType drive, std::uint64_t seed) {
  Random random(~seed);
  const DriveTraits traits = TraitsOf(drive);
  Hardware hardware;
  hardware.drive = {.type = drive,
                    .wheel_radius_m = {0.075},
                    .ticks_per_revolution = 2048,
                    .track_m = traits.wheels > 1 ? 0.4 : 0,
                    .wheelbase_m = traits.needs_wheelbase ? 0.4 : 0};
  hardware.described = {.drive = hardware.drive,
                        .lidars = {{.robot_from_lidar = {0.15, 0, 0}, .sweep_s = 0.0975}}};

  const double radius_m = 0.075 * (1 + random.Normal(0.015));
  hardware.drive.wheel_radius_m.resize(WheelCount(drive));
  for (double& wheel : hardware.drive.wheel_radius_m) wheel = radius_m * (1 + random.Normal(0.003));
  hardware.drive.track_m *= 1 + random.Normal(0.02);
  hardware.sideways_slip = traits.moves_sideways ? 0.05 : 0;
  hardware.gyro_bias_rad_per_s = random.Normal(0.01);
  hardware.gyro_scale_error = random.Normal(0.007);
  for (Timing* timing : {&hardware.wheel_timing, &hardware.gyro_timing, &hardware.lidars[0].timing,
                         &hardware.sighter_timing}) {
    timing->phase = random.Uniform();
    timing->jitter_s = 1e-4;
  }
  if (traits.is_steered) {
    hardware.drive.wheelbase_m *= 1 + random.Normal(0.02);
    hardware.drive.steering_offset_rad = random.Normal(0.02);
  }
  if (drive == DriveType::kSkidSteer) {
    hardware.drive.effective_track_m = hardware.drive.track_m * random.Uniform(1.15, 2);
    hardware.skid_m2_per_m = 4e-4;
    hardware.swing_m_per_rad = random.Normal(0.04);
  }
  return hardware;
}

}  // namespace rumbo::sim
