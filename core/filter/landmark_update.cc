#include "core/filter/landmark_update.h"

#include <Eigen/LU>
#include <algorithm>

namespace rumbo {
namespace {

constexpr LandmarkUpdateParams kLandmarkUpdate;

// Whether it counts against the pose that none of these observations matches a landmark. An
// observation with no id may be a passer-by, so it takes several, in a place where a landmark
// should be in sight.
bool ExpectsAny(const LandmarkIndex& map, const std::vector<Observation>& observations,
                const Pose2& pose) {
  double reach_m = 0;
  for (const Observation& observation : observations) {
    if (observation.id && map.Find(*observation.id) != nullptr) return true;
    reach_m = std::max(reach_m, observation.id ? 0 : observation.measured.x());
  }
  return observations.size() >= 2 && !map.Within({pose.x, pose.y}, reach_m).empty();
}

double LeverSquared(double range_m) {
  return Square(std::max(range_m, kLandmarkUpdate.shortest_lever_m));
}

}  // namespace

std::pair<LandmarkFit, Verdict> LandmarkUpdate::Try(const LandmarkIndex& map,
                                                    std::vector<Observation> observations,
                                                    const LandmarkOptions& options,
                                                    const Belief& belief) const {
  for (Observation& observation : observations)
    observation.variances += survey_m2 * Vector2(1, 1 / LeverSquared(observation.measured.x()));
  const LandmarkFit fit =
      FitLandmarks(map, observations, options, belief.pose(), belief.pose_covariance());
  const int known = static_cast<int>(observations.size()) - fit.unknown;
  // Landmarks that may not correct the pose may not replace it either.
  if (options.prediction_only || known < options.fewest_landmarks) return {fit, Verdict::kUnsure};
  // One or two may match by chance, from any pose.
  if (fit.matched >= 3 || 2 * fit.matched >= known) return {fit, Verdict::kAgrees};
  const bool contradicts = 4 * fit.matched <= known && ExpectsAny(map, observations, belief.pose());
  return {fit, contradicts ? Verdict::kContradicts : Verdict::kUnsure};
}

LandmarkUpdate::Result LandmarkUpdate::Correct(const LandmarkIndex& map,
                                               std::vector<Observation> observations,
                                               const LandmarkOptions& options, double travelled_m,
                                               Belief& belief) {
  const auto seen = static_cast<int>(observations.size());
  const double worst_m = std::ranges::any_of(observations, &Observation::is_reflector)
                             ? kLandmarkUpdate.worst_reflector_survey_m
                             : kLandmarkUpdate.worst_survey_m;
  const auto [fit, verdict] = Try(map, std::move(observations), options, belief);
  const int known = seen - fit.unknown;
  counts.matched += fit.matched;
  counts.unknown += fit.unknown;
  counts.unmatched += known - fit.matched;

  Result result = {fit.matched / std::max(1.0, 1.0 * known), verdict};
  if (options.prediction_only || verdict == Verdict::kContradicts ||
      fit.matched < options.fewest_landmarks)
    return result;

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
  result.update = shared_error.Fuse(
      Belief::kLandmarkError, {weight * information, weight * gradient},
      (information + bound).inverse(), kLandmarkUpdate.shared_length_m, travelled_m, belief);
  survey_m2 = std::clamp(survey_m2 + kLandmarkUpdate.survey_learning_rate * fit.excess_m2, 0.0,
                         Square(worst_m));
  return result;
}

}  // namespace rumbo
