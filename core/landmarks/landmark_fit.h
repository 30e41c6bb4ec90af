#pragma once

#include <span>

#include "core/landmarks/landmark_index.h"
#include "core/landmarks/observation.h"
#include "core/scan/evidence.h"
#include "core/types/localizer_options.h"

namespace rumbo {

struct LandmarkFit {
  Pose2 pose;         // The best fit of the observations and the guess together.
  Evidence evidence;  // The observations' part of it, about the guess.
  int matched = 0;
  int unknown = 0;  // Their ids are not on the map.
  // The variance with which one matched observation places a landmark, and its range.
  double typical_m2 = 0;
  double typical_range_m = 0;
  // The mean squared distance of the observations from their landmarks, along and across the line
  // of sight, less their variances.
  double excess_m2 = 0;
};

// Associates observations with landmarks, and fits the pose to them. An observation with no id goes
// to the landmark nearest by Mahalanobis distance. It is left out if none is within the gate and
// the association radius, if a second is about as near, or if another observation fits that one
// better.
LandmarkFit FitLandmarks(const LandmarkIndex& map, std::span<const Observation> observations,
                         const LandmarkOptions& options, const Pose2& guess,
                         const Matrix3& uncertainty);

}  // namespace rumbo
