#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "core/landmarks/landmark_index.h"
#include "core/landmarks/observation.h"
#include "core/search/candidates.h"

namespace rumbo {

// The distinct things seen lately, in a frame that stands still. A camera may see only one landmark
// at a time, so the pattern is gathered along the way.
struct Pattern {
  struct Mark {
    Point2 position;
    std::optional<std::uint64_t> id;
    double sigma_m = 0;
    double seen_at_m = 0;  // The robot's weighted travel then.
    int sightings = 1;

    bool operator==(const Mark&) const = default;
  };

  void Add(std::span<const Observation> observations, const LandmarkIndex& map,
           const Pose2& frame_from_robot, double travelled_m);

  // The marks in the robot's frame, the most often seen first. Empty if they cannot fix a pose.
  std::vector<Mark> Sample(const Pose2& frame_from_robot) const;

  std::vector<Mark> marks;

  bool operator==(const Pattern&) const = default;
};

// Looks for every pose from which a pattern fits the landmarks, a slice at a time: each pair of
// landmarks as far apart as a pair of marks gives one to check.
struct LandmarkSearch {
  // Tries about `budget` pairs of landmarks. Returns true once the region is done.
  bool Advance(const LandmarkIndex& map, const Region& region, int budget, Candidates& found);

  std::vector<Pattern::Mark> marks;
  std::size_t next = 0;  // Counts through the first landmarks, for each pair of marks.

  bool operator==(const LandmarkSearch&) const = default;
};

}  // namespace rumbo
