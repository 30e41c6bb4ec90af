#pragma once

#include <optional>

#include "core/filter/lidar_fit.h"
#include "core/filter/update.h"
#include "core/landmarks/landmark_fit.h"
#include "core/types/estimate.h"

namespace rumbo {

struct LandmarkUpdateParams {
  double shared_length_m = 3;  // The travel over which the sightings' errors change.
  double shared_bound = 0.7;   // The bound on that error, in variances of one observation.
  // The weight of a reading is low, as it repeats most of the last one's error.
  double repeat_weight = 0.4;
  double shortest_lever_m = 0.3;
  // The error of the landmarks' survey is learned at this rate, up to this size.
  double survey_learning_rate = 0.03;
  double worst_survey_m = 0.2;
  double worst_reflector_survey_m = 0.04;
};

// The EKF's correction from ranges and bearings to landmarks.
struct LandmarkUpdate {
  struct Result {
    double score;  // The share of the observations that matched.
    Verdict verdict;
    std::optional<Update> update;
  };

  // The fit that Correct would make, and what it says of the pose.
  std::pair<LandmarkFit, Verdict> Try(const LandmarkIndex& map,
                                      std::vector<Observation> observations,
                                      const LandmarkOptions& options, const Belief& belief) const;

  // `belief` is at the time of the observations, and `travelled_m` is the robot's total.
  Result Correct(const LandmarkIndex& map, std::vector<Observation> observations,
                 const LandmarkOptions& options, double travelled_m, Belief& belief);

  SharedError shared_error;
  // The variance by which the landmarks have turned out to be misplaced, beyond the sensor's noise.
  double survey_m2 = 0;
  SightingCounts counts;
  Stamp overruled_grid = 0;  // When reflectors last showed that the walls have changed.

  bool operator==(const LandmarkUpdate&) const = default;
};

}  // namespace rumbo
