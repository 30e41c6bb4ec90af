#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "core/scan/scan_points.h"
#include "core/types/readings.h"

namespace rumbo {

struct SelfMaskParams {
  double step_m = 0.1;   // The weighted travel between two scans that are compared.
  double rest_m = 1.5;   // Between comparisons that find nothing, while the map holds the pose.
  double reach_m = 2.5;  // Nothing further from the lidar is taken for part of the robot.
  // Two ranges are the same within this distance and three sigmas of their noise.
  double same_m = 0.01;
  // If under this share of the ranges change, the wheels are taken to spin on the spot.
  double moving_share = 0.03;
  int sure_steps = 4;  // After this many steps, a sector stays masked until its range changes.
  // A person may walk beside the robot, but does not swing round with it. So beyond
  // `most_straight_steps`, only steps that turn by `turn_rad` count. After `own_steps`, the return
  // is reported as part of the robot.
  double turn_rad = 0.03;
  int most_straight_steps = 20;
  int own_steps = 24;
  double margin_share = 0.25;  // Beams up to this much longer than a masked range are masked too.
};
inline constexpr SelfMaskParams kSelfMask;

// Finds the returns that travel with the robot, such as those from its posts, its load, a towed
// cart or a cover. Such a range stays the same while the robot moves, though a thing that stood
// still would have come to lie elsewhere in the scan.
struct SelfMask {
  static constexpr int kSectors = 180;  // Of equally many beams.

  // `odom_from_robot` is at the time of the scan. `is_urgent` says that the pose rests on scan
  // matching, which such returns mislead at once.
  void Learn(const Scan& scan, const Lidar& lidar, const Pose2& odom_from_robot, bool is_urgent);

  // Removes the masked beams from that scan's points: only the sure ones, unless it is urgent.
  void Apply(const Scan& scan, bool is_urgent, ScanPoints& points) const;

  std::optional<Pose2> compared_at;
  std::array<float, kSectors> range_m = {};  // Of each sector's middle beam then. Zero for none.
  std::array<std::uint8_t, kSectors> steps = {};  // For which each has travelled with the robot.
  std::uint8_t most_steps = 0;
  bool is_resting = false;

  bool operator==(const SelfMask&) const = default;
};

}  // namespace rumbo
