#pragma once

#include <span>
#include <vector>

#include "core/fixes/fix_on_map.h"

namespace rumbo {

struct FixAlignerParams {
  std::size_t fewest_fixes = 3;
  std::size_t most_fixes = 24;
  double least_agreeing_share = 0.66;
  // A fix agrees unless it is an outlier by more than this share of its distance from the others.
  double drift_share = 0.1;
  // Fixes are forgotten after this distance, or after this many of their sigmas if that is further.
  double memory_m = 10;
  double memory_sigmas = 20;
  double heading_sigma_rad = 0.2;  // Tracking starts once the heading's sigma is below this.
};

// Lays the reckoned path on recent fixes, to find a pose from nothing. Positions alone give a
// heading once the robot has moved some multiples of their error.
struct FixAligner {
  struct Pair {
    Pose2 reckoned;  // The sensor's.
    Pose2 measured;
    double sigma_m = 1;
    std::optional<double> sigma_rad;

    bool operator==(const Pair&) const = default;
  };

  struct Alignment {
    bool has_heading() const { return sigma_rad <= FixAlignerParams().heading_sigma_rad; }

    Pose2 map_from_reckoning;
    Pose2 centre;  // Of the fixes, on the map.
    double sigma_m = 0;
    double sigma_rad = 0;
  };

  // Weighted least squares, in closed form. There must be at least one pair.
  static Alignment Fit(std::span<const Pair> pairs);

  // `reckoned` is the robot's pose in any frame that does not jump.
  void Add(const FixOnMap& fix, const Pose2& reckoned);

  // Nothing unless most of the fixes agree, and the newest is among them. If their headings do not,
  // their positions are tried alone.
  std::optional<Alignment> Solve() const;

  std::vector<Pair> pairs;  // Oldest first.

  bool operator==(const FixAligner&) const = default;

 private:
  static std::optional<Alignment> SolveFor(const std::vector<Pair>& pairs);
};

}  // namespace rumbo
