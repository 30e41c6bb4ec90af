#include "core/sim/scenario.h"

#include <utility>

namespace rumbo::sim {

Map Scenario::MakeMap(double resolution_m) const {
  Map map;
  if (has_grid) map.grid = Rasterize(world, resolution_m, {start.x, start.y});
  for (std::size_t i = 0; has_landmarks && i < world.poles.size(); ++i) {
    map.landmarks.push_back({i + 1, world.poles[i].centre, world.poles[i].radius_m});
  }
  return map;
}

Hardware TypicalHardware(DriveType drive, std::uint64_t seed) {
  Random random(~seed);
  const bool mecanum = drive == DriveType::kMecanum;
  Hardware hardware;
  hardware.drive = {.type = drive,
                    .wheel_radius_m = {0.075},
                    .ticks_per_revolution = 2048,
                    .track_m = 0.4,
                    .wheelbase_m = mecanum ? 0.4 : 0};
  hardware.described = {.drive = hardware.drive,
                        .lidars = {{.robot_from_lidar = {0.15, 0, 0}, .sweep_s = 0.0975}}};

  const double radius_m = 0.075 * (1 + random.Normal(0.015));
  hardware.drive.wheel_radius_m.resize(WheelCount(drive));
  for (double& wheel : hardware.drive.wheel_radius_m) wheel = radius_m * (1 + random.Normal(0.003));
  hardware.drive.track_m *= 1 + random.Normal(0.02);
  hardware.sideways_slip = mecanum ? 0.05 : 0;
  hardware.gyro_bias_rad_per_s = random.Normal(0.01);
  hardware.gyro_scale_error = random.Normal(0.007);
  return hardware;
}

Run::Run(Scenario scenario)
    : scenario_(std::move(scenario)),
      simulator_(scenario_.world, scenario_.hardware, scenario_.start, scenario_.seed) {}

bool Run::done() const {
  return elapsed_s() >= scenario_.rest_before_s + scenario_.drive_s + scenario_.rest_after_s;
}

std::vector<Reading> Run::Step() {
  if (const auto& changes = scenario_.changes;
      changes_made_ < changes.size() && changes[changes_made_].time_s <= elapsed_s()) {
    const Change& change = changes[changes_made_++];
    if (change.world) simulator_.SetWorld(*change.world);
    if (change.carried_to) simulator_.Carry(*change.carried_to);
  }
  const double driving_s = elapsed_s() - scenario_.rest_before_s;
  if (driving_s < 0 || driving_s >= scenario_.drive_s) return simulator_.Step({});
  if (scenario_.steady) return simulator_.Step(*scenario_.steady);
  if (!follower_ || follower_->done()) {
    follower_.emplace(scenario_.route, FollowerOptions{.drive = scenario_.hardware.drive.type,
                                                       .position_tolerance_m = 0.2,
                                                       .yaw_tolerance_rad = 0.2});
  }
  return simulator_.Step(follower_->Steer(truth().pose));
}

}  // namespace rumbo::sim
