#pragma once

#include <algorithm>
#include <cstddef>
#include <limits>
#include <vector>

#include "core/geometry/pose2.h"

namespace rumbo {

// Where to look for a robot.
struct Region {
  Pose2 centre;
  double radius_m = std::numeric_limits<double>::infinity();
  double yaw_rad = kPi;  // To either side.

  // Whether it has a pose within the given reach of `pose`.
  bool Touches(const Pose2& pose, double reach_m = 0, double reach_rad = 0) const {
    return Distance(pose, centre) <= radius_m + reach_m &&
           std::abs(WrapAngle(pose.yaw - centre.yaw)) <= yaw_rad + reach_rad;
  }

  bool operator==(const Region&) const = default;
};

// The distinct poses of a search that fit about as well as its best. A cost is the share of the
// robot's view that does not fit.
struct Candidates {
  static constexpr std::size_t kMost = 200;

  struct Entry {
    Pose2 pose;
    double cost;

    bool operator==(const Entry&) const = default;
  };

  // The worst cost that could still be a rival.
  double bar() const { return std::min(limit, best + margin); }

  void Add(const Pose2& pose, double cost);

  // Whether every rival of the best is in the list.
  bool complete() const { return best + margin <= limit && least_dropped > bar(); }
  // Whether more rivals fit than the list holds, and no better pose could come to outdo them.
  bool hopeless() const { return least_dropped <= margin; }

  double limit = 0;      // Poses with a greater cost are not looked for.
  double margin = 0.13;  // By which a rival may be worse than the best.
  double best = 1;
  double least_dropped = 1;  // For want of room.
  std::vector<Entry> entries;

  bool operator==(const Candidates&) const = default;
};

}  // namespace rumbo
