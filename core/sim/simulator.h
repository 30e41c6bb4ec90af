#pragma once

#include <cstdint>
#include <deque>
#include <utility>
#include <vector>

#include "core/motion/kinematics.h"
#include "core/motion/trail.h"
#include "core/random.h"
#include "core/readings.h"
#include "core/sim/world.h"

namespace rumbo::sim {

// A robot as it really is. Its owner knows only `described`.
struct Hardware {
  Robot described;
  Drive drive;  // The true wheel sizes and noise.

  double spins_per_s = 0;      // How often one wheel loses its grip for a moment.
  double sideways_slip = 0;    // The share of sideways travel lost, per m/s of it.
  double encoder_noise_m = 0;  // Added to each reading, without adding up.
  bool has_gyro = true;
  double gyro_bias_rad_per_s = 0;
  double gyro_scale_error = 0;

  // Every lidar in `described` is of this kind, and has the noise and sweep described there.
  int beams = 360;
  double field_of_view_rad = 2 * kPi;
  double range_max_m = 12;

  // People crowd round the robot, and keep this share of each scan's beams from their walls.
  double crowded_share = 0;

  // A sensor that reports the poles within that range, through walls too, at 10 Hz.
  enum class Sighter { kNone, kWithIds, kWithoutIds };
  Sighter sighter = Sighter::kNone;
};

// Moves one robot through a world, and makes its readings: the gyro at 100 Hz, the encoders at
// 50 Hz and scans at 10 Hz, each when a real driver would deliver it.
class Simulator {
 public:
  static constexpr Stamp kStep = 10 * kMillisecond;
  static constexpr Stamp kStart = kSecond;

  Simulator(World world, Hardware hardware, const Pose2& start, std::uint64_t seed);

  // Advances by kStep towards the commanded velocity, and returns the readings that came due.
  std::vector<Reading> Step(const Twist2& command);

  void SetWorld(World world) { world_ = std::move(world); }
  // Moves the robot without its sensors feeling it.
  void Carry(const Pose2& to);

  const StampedPose& truth() const { return path_.back(); }

 private:
  Twist2 Roll(const Twist2& command);
  Reading ReadEncoders();
  Reading ReadLidar(std::uint32_t index);
  Reading ReadSightings();
  Pose2 TruthAt(Stamp time) const;

  World world_;
  Hardware hardware_;
  Random random_;
  Random lidar_random_;           // Apart, so that the path does not depend on the lidars.
  std::deque<StampedPose> path_;  // The last second.
  Twist2 velocity_;
  PerWheel ticks_ = {};
  std::size_t spinning_wheel_ = 0;
  Stamp spinning_until_ = 0;
};

}  // namespace rumbo::sim
