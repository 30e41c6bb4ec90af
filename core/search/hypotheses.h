#pragma once

#include <optional>
#include <vector>

#include "absl/functional/function_ref.h"
#include "core/geometry/pose2.h"

namespace rumbo {

struct HypothesesParams {
  // A reading from the same spot repeats the last one's errors, so it gets its weight, of at most
  // one, mostly from travel.
  double weight_per_s = 1.5;
  double weight_per_m = 3;
  double cost_smoothing = 0.25;  // The share of the cost that a reading of full weight replaces.
  // A hypothesis is dropped once its costs have exceeded the best one's by `most_excess` in total,
  // not counting `cost_noise` in each. It is also dropped if its own cost reaches `most_cost`.
  double cost_noise = 0.04;
  double noise_per_cost = 0.5;  // Where even the best fits poorly, so may the true pose.
  double most_excess = 0.5;
  double most_cost = 0.55;
  // Two that come this close are one.
  double same_m = 0.25;
  double same_rad = 0.1;
  // The last hypothesis wins after this time, if its cost is low enough. It may be only the best of
  // several wrong ones. So the more its cost exceeds that of a sure fit, the further the robot must
  // also travel.
  double least_proof_s = 0.55;
  double most_winning_cost = 0.4;
  double sure_cost = 0.1;
  double proof_m_per_cost = 15;
};

// How one reading fits near a pose.
struct Trial {
  Pose2 pose;
  double cost;           // Zero if all of it fits, and about one if none.
  bool is_moot = false;  // Whether it sees too little of the map from there to count against it.
};

// Multiple hypothesis tracking: the poses that a robot may have, each followed along its way until
// the readings decide.
struct Hypotheses {
  struct Hypothesis {
    Pose2 pose;
    double cost = 0;    // Smoothed.
    double excess = 0;  // By how much it has lately fitted worse than the best (Page's CUSUM).

    bool operator==(const Hypothesis&) const = default;
  };

  // The robot's motion since the last reading, and the time that this one stands for.
  struct Step {
    Pose2 moved;
    double travel_m;
    double span_s;
  };

  // Moves each hypothesis, fits the reading there, and drops those that fail. If even the best one
  // sees too little of the map, they are only moved.
  void Follow(const Step& step, absl::FunctionRef<Trial(const Pose2&)> trial);

  // The last one left, once it has proved itself.
  std::optional<Pose2> Winner() const;
  // The travel that the first one needs for that. Readings that are far apart may have gone
  // further.
  double ProofMetres() const;

  std::vector<Hypothesis> all;
  double followed_s = 0;
  double followed_m = 0;
  double contested_m = 0;  // The part of that travel in which there were several.

  bool operator==(const Hypotheses&) const = default;
};

}  // namespace rumbo
