#pragma once

#include <optional>

#include "core/geometry/covariance.h"
#include "core/motion/kinematics.h"
#include "core/types/readings.h"

namespace rumbo {

// A motion sensor that has said nothing for this long has stopped.
inline constexpr Stamp kSensorTimeout = 1500 * kMillisecond;
// A reading is part of a burst if it comes this many times sooner than expected.
inline constexpr double kBurstFactor = 4;

// What the wheels report between two readings, before any learned correction.
struct WheelStep {
  Twist2 travel;
  Covariance3 covariance;
  double tick_yaw_variance = 0;   // From rounding to whole ticks, which does not add up over steps.
  Twist2 velocity_change;         // From the mean of the step before to the mean of this one.
  std::optional<Twist2> by_veer;  // As the drive's model gives it.
};

// Both readings have passed `FindDefect`, and have as many counts.
WheelTravel TravelBetween(const Encoders& from, const Encoders& to, const Drive& drive);

// Turns encoder counts, odometry poses and odometry velocities into steps. They are one source:
// of those that a robot sends, only the first in that order is used.
struct WheelOdometry {
  enum class Outcome {
    kIgnored,  // A better source is live, or the reading is no news.
    kStarted,  // There is no earlier reading to measure from.
    kRebased,  // The reading jumped, as after a reset, so the motion since the last is unknown.
    kStepped,
  };
  struct Result {
    Outcome outcome;
    WheelStep step;
  };

  // `reading` is of one of the three kinds. `velocity` is the filter's current one.
  Result Add(const Reading& reading, const Robot& robot, const Twist2& velocity);

  bool IsLive(Stamp now) const { return last.stamp != 0 && now - last.stamp <= kSensorTimeout; }
  // By how much the travel may be out of step with the stamps.
  double slack_s() const { return hold_s + jitter_s; }

  Reading last;
  Twist2 last_velocity;  // Implied by the last two readings, even if they jumped.
  // A driver may send its last value again until it has a new one. For so long after the last
  // change, that is no standstill.
  Stamp changed = 0;
  double hold_s = 0;
  // Readings may also be stamped as they arrive, in bursts. This is the pause before the last one,
  // and the longest lately before a burst.
  double pause_s = 0;
  double jitter_s = 0;
  bool are_commands = false;  // Whether its speeds are. Measured ones never repeat in a turn.

  bool operator==(const WheelOdometry&) const = default;
};

}  // namespace rumbo
