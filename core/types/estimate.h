#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "core/base/stamp.h"
#include "core/geometry/covariance.h"
#include "core/geometry/pose2.h"

namespace rumbo {

enum class TrackingStatus {
  kSearching,      // No pose yet.
  kTracking,       // Held to the map, or by precise fixes.
  kDeadReckoning,  // Carried by relative sensors, and at most rough fixes.
  kLost,           // The sensors contradict the pose.
};

inline constexpr std::array kTrackingStatusNames = {"SEARCHING", "TRACKING", "DEAD_RECKONING",
                                                    "LOST"};
constexpr const char* Name(TrackingStatus status) {
  return kTrackingStatusNames.at(static_cast<std::size_t>(status));
}

// Whether a robot may drive on a pose with this status.
constexpr bool HasPose(TrackingStatus status) {
  return status == TrackingStatus::kTracking || status == TrackingStatus::kDeadReckoning;
}

// The covariance while the status is SEARCHING or LOST.
inline constexpr Covariance3 kAnywhere = Covariance3::FromSigmas(1e3, kPi);

// The bound on the position while the robot may be anywhere.
inline constexpr double kUnboundedM = 1e4;

struct Estimate {
  Stamp stamp = 0;
  Pose2 map_from_robot;
  Covariance3 covariance;  // Of map_from_robot, in the map's axes.
  Twist2 velocity;
  Pose2 odom_from_robot;  // Drifts, but never jumps (REP 105).
  TrackingStatus status = TrackingStatus::kSearching;
  std::uint32_t epoch = 0;  // Rises whenever map_from_robot or the clock jumps.
  double match_score = 0;  // The share of the latest scan that fits the map, or else earlier scans.
  // The errors that are not exceeded even if one sensor is at fault, or the robot is at another
  // place that still has weight. They are no certified safety function: see docs/integrity.md.
  double bound_m = kUnboundedM;
  double bound_rad = kPi;

  bool operator==(const Estimate&) const = default;
};

// A place at which a robot that has no pose may be.
struct PossiblePlace {
  Pose2 map_from_robot;
  double weight = 0;  // Those of a robot sum to one.

  bool operator==(const PossiblePlace&) const = default;
};

// What became of the sightings, and of the poles found in scans.
struct SightingCounts {
  std::uint64_t matched = 0;
  std::uint64_t unknown = 0;    // Their ids are not on the map.
  std::uint64_t unmatched = 0;  // Clutter, outliers, and those that could be either of two.

  bool operator==(const SightingCounts&) const = default;
};

}  // namespace rumbo
