#pragma once

#include <optional>
#include <span>
#include <string_view>

#include "absl/status/statusor.h"
#include "core/types/readings.h"

namespace rumbo::formats {

// What one line of a CARMEN log says about odometry or a laser.
struct CarmenLine {
  Stamp stamp = 0;
  Pose2 odom_from_robot;
  Pose2 odom_from_laser;
  std::optional<Scan> scan;   // Lidar 0 is the front laser, and 1 the rear.
  bool has_geometry = false;  // ROBOTLASER lines state their angles; FLASER and RLASER do not.
};

// Nothing for comments, and for messages of other kinds.
absl::StatusOr<std::optional<CarmenLine>> ParseCarmenLine(std::span<const std::string_view> words);

}  // namespace rumbo::formats
