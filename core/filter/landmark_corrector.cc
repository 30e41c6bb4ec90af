#include "core/filter/landmark_corrector.h"

#include <Eigen/LU>
#include <algorithm>
#include <utility>

namespace rumbo {
namespace {

constexpr double kSharedLengthM = 3;  // The travel over which the sightings' errors change.
constexpr double kSharedBound = 0.7;  // In variances of one observation.
constexpr double kRepeatWeight = 0.4;
constexpr double kSurveyLearningRate = 0.03;
constexpr double kWorstSurveyM = 0.2;

// Whether seeing these and no landmark speaks against the pose. Things with no id may be passers-by
// where no landmark is in sight, and one of them alone proves nothing.
bool ExpectsAny(const LandmarkIndex& map, const std::vector<Observation>& observations,
                const Pose2& pose) {
  double reach_m = 0;
  for (const Observation& observation : observations) {
    if (observation.id && map.Find(*observation.id) != nullptr) return true;
    reach_m = std::max(reach_m, observation.id ? 0 : observation.measured.x());
  }
  return observations.size() >= 2 &&
         std::ranges::any_of(map.Around({pose.x, pose.y}, reach_m), [&](const Landmark& landmark) {
           return Norm(landmark.position.x - pose.x, landmark.position.y - pose.y) <= reach_m;
         });
}

}  // namespace

LandmarkCorrector::Result LandmarkCorrector::Correct(const LandmarkIndex& map,
                                                     std::vector<Observation> observations,
                                                     const LandmarkOptions& options,
                                                     const ScanHistory& history, Belief& belief) {
  for (Observation& observation : observations) {
    observation.variances +=
        survey_m2 * Vector2(1, 1 / Square(std::max(observation.measured.x(), 0.1)));
  }
  const LandmarkFit fit =
      FitLandmarks(map, observations, options, belief.pose(), belief.pose_covariance());
  const int known = static_cast<int>(observations.size()) - fit.unknown;
  counts.matched += fit.matched;
  counts.unknown += fit.unknown;
  counts.unmatched += known - fit.matched;
  ScanOutcome outcome = {
      .score = fit.matched / std::max(1.0, 1.0 * known),
      .applied = !options.prediction_only && fit.matched >= options.fewest_landmarks};
  using enum LossDetector::Verdict;
  // Landmarks that may not correct the pose may not replace it either.
  const bool judges = !options.prediction_only && known >= options.fewest_landmarks;
  const LossDetector::Verdict verdict =
      judges ? LossDetector::Judge(fit.matched, known, ExpectsAny(map, observations, belief.pose()))
             : kUnsure;
  outcome.applied &= verdict != kContradicts;
  if (!outcome.applied) return {outcome, verdict};

  // Most of a sighting's error is the same from one reading to the next, until the robot sees that
  // landmark from elsewhere. What that does to the pose is one reading's covariance, bounded in the
  // directions that the reading leaves open.
  const auto& [information, gradient] = fit.evidence;
  const Matrix3 bound = Vector3(1, 1, Square(std::max(fit.typical_range_m, 0.3))).asDiagonal() *
                        (1 / (kSharedBound * fit.typical_m2));
  const double travel_m =
      history.total_effort_m - std::exchange(renewed_at_m, history.total_effort_m);
  const double kept = std::exchange(has_corrected, true) ? std::exp(-travel_m / kSharedLengthM) : 0;
  belief.RenewSharedError(Belief::kLandmarkError, kept, (information + bound).inverse());

  // Past that bound the shared error does not cover the repeats, so weak directions count for less.
  // Otherwise two landmarks side by side would swing the robot round them.
  const Matrix3 weight = kRepeatWeight * information * (information + 2 * bound).inverse();
  ApplyAbsolute(Belief::kLandmarkError, {weight * information, weight * gradient}, belief, outcome);
  survey_m2 =
      std::clamp(survey_m2 + kSurveyLearningRate * fit.excess_m2, 0.0, Square(kWorstSurveyM));
  return {outcome, verdict};
}

}  // namespace rumbo
