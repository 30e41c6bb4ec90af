#include "core/monitor/landmark_witness.h"

#include <algorithm>

#include "core/estimator/multi_start_fit.h"

namespace rumbo {
namespace {

constexpr double kFullViewLandmarks = 3;  // One or two may match by chance, from any pose.

}  // namespace

LandmarkWitness::LandmarkWitness(const std::vector<Observation>& observations,
                                 const LandmarkIndex& map, const LandmarkOptions& options,
                                 const LandmarkUpdate& learned)
    : Witness({.source = kLandmarksSource,
               .view = std::min(1.0, CountKnown(observations, map) / kFullViewLandmarks),
               .is_precise = CountKnown(observations, map) >= 2,
               .outvotes = std::ranges::any_of(observations, &Observation::is_reflector)}),
      observations_(observations),
      map_(map),
      options_(options),
      learned_(learned),
      known_(CountKnown(observations, map)) {}

int LandmarkWitness::CountKnown(const std::vector<Observation>& observations,
                                const LandmarkIndex& map) {
  return static_cast<int>(std::ranges::count_if(observations, [&map](const Observation& seen) {
    return !seen.id || map.Find(*seen.id) != nullptr;
  }));
}

ScanFit LandmarkWitness::Fit(const Pose2& guess, const Matrix3& uncertainty,
                             const Adjustment& /*adjustment*/) const {
  const LandmarkFit fit =
      learned_.Fit(map_, observations_, options_, guess, uncertainty + kFitSlack);
  return {fit.pose, fit.evidence, fit.matched / static_cast<double>(known_)};
}

// An observation with no id may be a passer-by. So it takes several that match nothing, in a place
// where a landmark should be in sight, to speak against a pose.
bool LandmarkWitness::ExpectsAny(const Pose2& pose) const {
  double reach_m = 0;
  for (const Observation& observation : observations_) {
    if (observation.id && map_.Find(*observation.id) != nullptr) return true;
    reach_m = std::max(reach_m, observation.id ? 0 : observation.measured.x());
  }
  return known_ >= 2 && !map_.Within({pose.x, pose.y}, reach_m).empty();
}

Misfit LandmarkWitness::Check(const ScanFit& fit, const Adjustment& /*adjustment*/) const {
  const double unmatched = 1 - fit.score;
  // The more of them match, the likelier it is that the rest are clutter.
  const double against =
      ExpectsAny(fit.pose)
          ? unmatched *
                std::max(0.0, 1 - fit.score * std::max<double>(known_, 3 * kFullViewLandmarks) /
                                      kFullViewLandmarks)
          : 0;
  // Little else is as bright as a reflector, so one that the map lacks needs explaining.
  if (nature().outvotes) return {.against = against, .unexplained = unmatched - against};
  return {.against = against, .unknown = unmatched - against};
}

Search::Found LandmarkWitness::Look(Search& search, const Search::Step& step) const {
  return search.AddObservations(map_, observations_, step);
}

}  // namespace rumbo
