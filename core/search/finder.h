#pragma once

#include <optional>
#include <variant>

#include "core/grid/grid_fitter.h"
#include "core/search/grid_sweep.h"
#include "core/search/landmark_sweep.h"
#include "core/search/rivals.h"

namespace rumbo {

// The work for one reading, in blocks of poses or pairs of landmarks: 10 to 30 ms.
inline constexpr int kSearchBudget = 200'000;

// Around where a robot was last known to be.
inline constexpr Region kNearby = {.radius_m = 1.5, .yaw_rad = 0.8};

// How badly a scan fits a pose, from 0 to about 1. Beams through walls count the most.
double CostOf(const ScanAudit& audit);

// Finds a robot on its map, with bounded work for each reading: sweeps the map for every pose that
// fits, then follows them all until one is left.
struct Finder {
  // The robot's dead reckoning, in any frame that stands still.
  struct Odometry {
    Pose2 pose;
    double effort_m = 0;  // In total.
    Stamp time = 0;

    bool operator==(const Odometry&) const = default;
  };

  // Each returns the robot's pose on the map, once that is certain.
  std::optional<Pose2> AddScan(const SearchTables& tables, const ScanPoints& points,
                               const GridFitter& fitter, const Odometry& now);
  std::optional<Pose2> AddObservations(const LandmarkIndex& map,
                                       std::span<const Observation> observations,
                                       const Odometry& now);

  // Where to look first, around the odometry's pose. Its centre is not used.
  std::optional<Region> hint;
  bool hint_is_binding = false;  // If so, nowhere else is searched while anything there fits.

  std::variant<std::monostate, GridSweep, LandmarkSweep> sweep;
  Region region;  // Of the sweep.
  Candidates candidates;
  double next_limit = 0;
  Rivals rivals;
  Pattern pattern;
  Odometry last;  // What the candidates' and rivals' poses are as of.
  std::optional<Odometry> resting_since;

  bool operator==(const Finder&) const = default;

 private:
  bool WantsSweep(const Odometry& now) const;
  void BeginSweep(const Odometry& now);
  void EndSweep(const Odometry& now);
  std::optional<Pose2> Follow(const Odometry& now,
                              absl::FunctionRef<Trial(const Pose2&, const Matrix3&)> trial);
};

}  // namespace rumbo
