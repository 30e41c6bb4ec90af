#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <utility>
#include <vector>

#include "core/base/random.h"
#include "core/motion/kinematics.h"
#include "core/motion/trail.h"
#include "core/types/readings.h"
#include "sim/hardware.h"
#include "sim/outside_sensors.h"

namespace rumbo::sim {

// Moves one robot through a world, and makes its readings. Each sensor samples on a clock of its
// own, between the steps too.
class Simulator {
 public:
  static constexpr Stamp kStep = 10 * kMillisecond;
  static constexpr Stamp kStart = kSecond;

  Simulator(World world, Hardware hardware, const Pose2& start, std::uint64_t seed);

  // Advances by kStep towards the commanded velocity, and returns the readings that were delivered
  // meanwhile, in that order.
  std::vector<Reading> Step(const Twist2& command);

  void SetWorld(World world) { world_ = std::move(world); }
  // Moves the robot without its sensors feeling it.
  void Carry(const Pose2& to);

  const StampedPose& truth() const { return path_.back().at; }

 private:
  struct Moment {
    StampedPose at;
    double turned_rad = 0;
    PerWheel ticks = {};
    double steering_rad = 0;
  };
  struct Sensor {
    ReadingKind kind;
    Timing timing;
    std::uint32_t index = 0;   // Among those of its kind.
    std::int64_t samples = 0;  // So far.
  };

  void Roll(const Twist2& command);
  Moment At(Stamp time) const;
  Reading Read(const Sensor& sensor, Stamp time);
  ImuSample ReadGyro(Stamp time);
  Encoders ReadEncoders(Stamp time);
  Scan ReadLidar(std::uint32_t index, Stamp first_beam);
  Sightings ReadSightings(Stamp time);

  World world_;
  Hardware hardware_;
  Random random_;
  Random sensor_random_;     // Apart, so that the path does not depend on the sensors.
  std::deque<Moment> path_;  // The last second or so.
  Twist2 velocity_;
  std::size_t spinning_wheel_ = 0;
  Stamp spinning_until_ = 0;
  std::vector<Sensor> sensors_;
  std::array<FixSource, kMaxFixSensors> fix_sources_;
  std::multimap<Stamp, Reading> on_their_way_;  // By the time of delivery.
};

}  // namespace rumbo::sim
