#pragma once

#include <optional>

#include "core/estimator/update.h"
#include "core/landmarks/landmark_fit.h"
#include "core/types/estimate.h"

namespace rumbo {

struct LandmarkUpdateParams {
  double shared_length_m = 3;  // The travel over which the sightings' errors change.
  double shared_bound = 0.7;   // The bound on that error, in variances of one observation.
  // The weight of a reading is low, as it repeats most of the last one's error.
  double repeat_weight = 0.4;
  // The error of the landmarks' survey is learned at this rate, up to this size.
  double survey_learning_rate = 0.03;
  double worst_survey_m = 0.2;
  double worst_reflector_survey_m = 0.04;
};

// The EKF's correction from ranges and bearings to landmarks.
struct LandmarkUpdate {
  // Allows for the learned error of the survey.
  LandmarkFit Fit(const LandmarkIndex& map, std::vector<Observation> observations,
                  const LandmarkOptions& options, const Pose2& guess,
                  const Matrix3& uncertainty) const;
  void Count(const LandmarkFit& fit, std::size_t observations);
  // `fit` is from the belief's pose, and `travelled_m` is the robot's total.
  Update Correct(const LandmarkFit& fit, bool of_reflectors, double travelled_m, Belief& belief);

  SharedError shared_error;
  // The variance by which the landmarks have turned out to be misplaced, beyond the sensor's noise.
  double survey_m2 = 0;
  SightingCounts counts;

  bool operator==(const LandmarkUpdate&) const = default;
};

}  // namespace rumbo
