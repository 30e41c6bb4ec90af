#include "core/estimator/landmark_update.h"

#include <Eigen/LU>
#include <algorithm>

namespace rumbo {
namespace {

constexpr LandmarkUpdateParams kLandmarkUpdate;

double LeverSquared(double range_m) { return Square(std::max(range_m, kShortestLeverM)); }

}  // namespace

LandmarkFit LandmarkUpdate::Fit(const LandmarkIndex& map, std::vector<Observation> observations,
                                const LandmarkOptions& options, const Pose2& guess,
                                const Matrix3& uncertainty) const {
  for (Observation& observation : observations)
    observation.variances += survey_m2 * Vector2(1, 1 / LeverSquared(observation.measured.x()));
  return FitLandmarks(map, observations, options, guess, uncertainty);
}

void LandmarkUpdate::Count(const LandmarkFit& fit, std::size_t observations) {
  counts.matched += fit.matched;
  counts.unknown += fit.unknown;
  counts.unmatched += observations - fit.unknown - fit.matched;
}

Update LandmarkUpdate::Correct(const LandmarkFit& fit, bool of_reflectors, double travelled_m,
                               Belief& belief) {
  const double worst_m =
      of_reflectors ? kLandmarkUpdate.worst_reflector_survey_m : kLandmarkUpdate.worst_survey_m;
  survey_m2 = std::clamp(survey_m2 + kLandmarkUpdate.survey_learning_rate * fit.excess_m2, 0.0,
                         Square(worst_m));

  // Most of a sighting's error is the same from one reading to the next, until the robot sees that
  // landmark from elsewhere. What that does to the pose is one reading's covariance, bounded in the
  // directions that the reading leaves open.
  const auto& [information, gradient] = fit.evidence;
  const Matrix3 bound = Vector3(1, 1, LeverSquared(fit.typical_range_m)).asDiagonal() *
                        (1 / (kLandmarkUpdate.shared_bound * fit.typical_m2));
  // Past that bound the shared error does not cover the repeats, so weak directions count for less.
  // Otherwise two landmarks side by side would swing the robot round them.
  const Matrix3 weight =
      kLandmarkUpdate.repeat_weight * information * (information + 2 * bound).inverse();
  return shared_error.Fuse(Belief::kLandmarkError, {weight * information, weight * gradient},
                           (information + bound).inverse(), kLandmarkUpdate.shared_length_m,
                           travelled_m, belief);
}

}  // namespace rumbo
