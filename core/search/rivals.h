#pragma once

#include <optional>
#include <vector>

#include "absl/functional/function_ref.h"
#include "core/geometry/pose2.h"

namespace rumbo {

// How one reading fits near a pose. The cost is 0 if all of it does, and about 1 if none.
struct Trial {
  Pose2 pose;
  double cost;
};

// The poses that a robot may have, each followed along its way until the readings decide.
struct Rivals {
  struct Rival {
    Pose2 pose;
    double cost = 0;   // Smoothed.
    double doubt = 0;  // By how much it has lately fitted worse than the best (a CUSUM).

    bool operator==(const Rival&) const = default;
  };

  // Moves each by `moved`, which took `effort_m`, tries it there, and drops those that fail.
  void Follow(const Pose2& moved, double effort_m, absl::FunctionRef<Trial(const Pose2&)> trial);

  // The last one left, once it has proved itself.
  std::optional<Pose2> Winner() const;

  std::vector<Rival> all;
  int readings = 0;
  double travelled_m = 0;

  bool operator==(const Rivals&) const = default;
};

}  // namespace rumbo
