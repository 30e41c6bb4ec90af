#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "core/types/robot.h"
#include "sim/world.h"

namespace rumbo::sim {

// When a sensor samples, and how its readings reach the robot's computer.
struct Timing {
  double rate_hz;
  double phase = 0;     // As a share of the period.
  double jitter_s = 0;  // The sigma by which a stamp misses the moment of its sample.
  double delay_s = 0;   // From the sample to its delivery.
};

// An intensity is offset + gain * brightness / range^falloff, up to the ceiling. Ordinary surfaces
// have a brightness from 0.3 to 1.
struct IntensityModel {
  double offset = 0;
  double gain = 1000;
  double falloff = 1;
  double ceiling = 1e9;
  double reflector_brightness = 10;
};

// A sensor of fixes. Its mount and sigmas are those of the robot's description.
struct FixModel {
  Timing timing = {.rate_hz = 5, .delay_s = 0.1};
  bool has_yaw = false;
  double wander_s = 60;      // The time over which its error changes.
  double white_share = 0.1;  // Of that error's variance, which is new in each fix.
  double outlier_share = 0;
  double outlier_m = 10;
};

// What one lidar sees. Its mount, noise and sweep are those of the robot's description.
struct LidarModel {
  Timing timing = {.rate_hz = 10, .phase = 0.1};
  int beams = 360;
  double field_of_view_rad = 2 * kPi;
  double range_max_m = 12;
  World own_view;  // Things at its height alone, which are on no map.
  std::optional<IntensityModel> intensities;
};

// A robot as it really is. Its owner knows only `described`.
struct Hardware {
  // Lidars past the last model are like that one, each a little later.
  LidarModel ModelOf(std::size_t lidar) const;

  Robot described;
  Drive drive;  // The true wheel sizes and noise.

  Timing wheel_timing = {.rate_hz = 50};
  double spins_per_s = 0;      // How often one wheel loses its grip for a moment.
  double sideways_slip = 0;    // The share of sideways travel lost, per m/s of it.
  double encoder_noise_m = 0;  // Added to each reading, without adding up.
  double skid_m2_per_m = 0;    // A wheel's variance for each metre that it spends on turning.
  double swing_m_per_rad = 0;  // Sideways travel, from a turning centre that is out of place.

  bool has_gyro = true;
  Timing gyro_timing = {.rate_hz = 100};
  double gyro_bias_rad_per_s = 0;
  double gyro_scale_error = 0;

  std::vector<LidarModel> lidars = {LidarModel{}};
  // People crowd round the robot, and keep this share of each scan's beams from their walls.
  double crowded_share = 0;

  // A sensor that reports the poles within its range, through walls too.
  enum class Sighter { kNone, kWithIds, kWithoutIds };
  Sighter sighter = Sighter::kNone;
  Timing sighter_timing = {.rate_hz = 10};
  double sighter_range_m = 12;

  std::vector<FixModel> fixes;  // One for each that is described.
};

// A robot whose wheel sizes, track, steering and gyro are off, and whose sensors are out of step,
// by amounts drawn from the seed.
Hardware TypicalHardware(DriveType drive, std::uint64_t seed);

}  // namespace rumbo::sim
