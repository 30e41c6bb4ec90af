#pragma once

#include <cstdint>
#include <string>

#include "core/types/robot.h"

namespace rumbo {

// Something that tells of the robot's motion or place, and may be at fault by itself. The numbers
// are stored.
using Source = std::uint32_t;

inline constexpr Source kWheelsSource = 0;
inline constexpr Source kImuSource = 1;
inline constexpr Source kFirstLidarSource = 2;
inline constexpr Source kFirstFixSource = kFirstLidarSource + kMaxLidars;
inline constexpr Source kLandmarksSource = kFirstFixSource + kMaxFixSensors;
inline constexpr Source kSources = kLandmarksSource + 1;

constexpr bool IsLidar(Source source) {
  return source >= kFirstLidarSource && source < kFirstFixSource;
}
constexpr bool IsFixSensor(Source source) {
  return source >= kFirstFixSource && source < kLandmarksSource;
}

inline std::string NameOfSource(Source source) {
  if (IsLidar(source)) return "lidars[" + std::to_string(source - kFirstLidarSource) + "]";
  if (IsFixSensor(source)) return "fixes[" + std::to_string(source - kFirstFixSource) + "]";
  return source == kWheelsSource ? "wheels" : source == kImuSource ? "imu" : "landmarks";
}

// How a sensor departs from its description.
struct Adjustment {
  double delay_s = 0;
  double yaw_rad = 0;
  Point2 lever_m;
  bool is_mirrored = false;  // A lidar that is upside down, or a heading that runs clockwise.

  bool operator==(const Adjustment&) const = default;
};

}  // namespace rumbo
