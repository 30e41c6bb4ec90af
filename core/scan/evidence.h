#pragma once

#include <Eigen/LU>

#include "core/geometry/matrices.h"

namespace rumbo {

// An error of up to so many of its sigmas is likely. Beyond the second number it is an outlier.
// Beyond the third it is one even if the sigma itself is only an estimate.
inline constexpr double kLikelySigmas = 3;
inline constexpr double kOutlierSigmas = 4;
inline constexpr double kGlitchSigmas = 5;

// A beam or a sighting tells of the heading by its range, which counts as at least this. Where that
// is not known, it is taken to be typical.
inline constexpr double kShortestLeverM = 0.3;
inline constexpr double kTypicalRangeM = 5;

// A measurement of a pose in information form: the cost d' information d / 2 - d' gradient of its
// departure d from a guess. The information may be singular, as in a corridor.
struct Evidence {
  // In the axes of the parent of the frame that `axes` turns from.
  Evidence Turned(const Matrix3& axes) const {
    return {axes * information * axes.transpose(), axes * gradient};
  }

  Matrix3 information = Matrix3::Zero();
  Vector3 gradient = Vector3::Zero();
};

// The step from a guess that has covariance `prior` to the best fit of it and the evidence.
inline Vector3 BestShift(const Evidence& evidence, const Matrix3& prior) {
  const Matrix3 damping = (Matrix3::Identity() + evidence.information * prior).inverse();
  return prior * (damping * evidence.gradient);
}

}  // namespace rumbo
