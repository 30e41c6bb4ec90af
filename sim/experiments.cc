#include "sim/experiments.h"

namespace rumbo::sim {

Scenario Circle(CircleRun run, std::uint64_t seed) {
  Random random(seed);
  Scenario scenario = {.start = {0, -1, 0},
                       .steady = Twist2{0.2, 0, 0.2},
                       .rest_before_s = 0,
                       .drive_s = 100,
                       .seed = seed};
  World& room = scenario.world;
  room.AddBox({random.Uniform(-0.1, 0.1), random.Uniform(-0.1, 0.1), random.Uniform(-0.1, 0.1)},
              4.2, 3.7);
  room.AddBox({1.55, 1.3, 0.4}, 0.5, 0.4);
  room.AddBox({-1.6, -1.2, -0.2}, 0.4, 0.6);
  room.AddBox({0, 0, 0.6}, 0.4, 0.3);

  Hardware& hardware = scenario.hardware;
  hardware.drive = {.wheel_radius_m = {0.033},
                    .ticks_per_revolution = 4096,
                    .track_m = 0.160,
                    .wheel_variance_m2_per_m = 1e-6,
                    .sideways_variance_m2_per_m = 1e-6};
  hardware.described = {
      .drive = Drive{.wheel_radius_m = {0.033}, .ticks_per_revolution = 4096, .track_m = 0.163},
      .lidars = {{.range_sigma_m = 0.001, .range_sigma_fraction = 0.035, .sweep_s = 0.0975}}};
  hardware.has_gyro = false;
  hardware.lidars[0].range_max_m = 2;
  if (run == CircleRun::kNoisyEncoders) hardware.encoder_noise_m = 0.005;
  if (run == CircleRun::kBadStart) {
    const double turn = (seed % 2 == 0 ? 10 : -10) * kPi / 180;
    const Point2 off = Pose2{0, 0, random.Uniform(-kPi, kPi)} * Point2{0.35, 0};
    scenario.believed_start = {scenario.start * Pose2{off.x, off.y, turn},
                               Covariance3::FromSigmas(0.35, turn)};
  }
  return scenario;
}

Scenario Poles(std::uint64_t seed) {
  Scenario scenario = {.world = {.poles = {{{3, 0}, 0.1}, {{-2, 2.5}, 0.1}, {{-1.5, -2.5}, 0.1}}},
                       .hardware = TypicalHardware(DriveType::kDifferential, seed),
                       .start = {0, -1, 0},
                       .steady = Twist2{0.4, 0, 0.4},
                       .rest_before_s = 0,
                       .drive_s = kPolePhaseS * kPolesInView.size(),
                       .seed = seed,
                       .has_grid = false,
                       .has_landmarks = true};
  scenario.hardware.has_gyro = false;
  // The floor is rough, so any direction that the poles do not constrain drifts within seconds.
  scenario.hardware.drive.wheel_variance_m2_per_m = 2e-4;
  scenario.hardware.described.drive->wheel_variance_m2_per_m = 2e-4;
  for (std::size_t phase = 1; phase < kPolesInView.size(); ++phase) {
    World world = scenario.world;
    world.poles.resize(kPolesInView[phase]);
    scenario.changes.push_back(
        {.time_s = kPolePhaseS * static_cast<double>(phase), .world = world});
  }
  return scenario;
}

Scenario SquareAmongPoles(DriveType drive, std::uint64_t seed) {
  Scenario scenario = {.world = {.poles = {{{-1, -0.8}, 0.08},
                                           {{3.2, -1}, 0.08},
                                           {{2.8, 3.1}, 0.08},
                                           {{-0.9, 2.6}, 0.08}}},
                       .route = {{2, 0, 0}, {2, 2, 0}, {0, 2, 0}, {0, 0, 0}},
                       .seed = seed,
                       .has_grid = false,
                       .has_landmarks = true};
  Hardware& hardware = scenario.hardware;
  hardware.drive = {.type = drive,
                    .wheel_radius_m = {0.05},
                    .ticks_per_revolution = 2048,
                    .track_m = 0.35,
                    .wheelbase_m = drive == DriveType::kMecanum ? 0.35 : 0};
  hardware.described = {.drive = hardware.drive, .lidars = {{.sweep_s = 0.0975}}};
  hardware.has_gyro = false;
  hardware.sideways_slip = 0.2;
  return scenario;
}

}  // namespace rumbo::sim
