#include "core/mapping/match_modes.h"

#include <algorithm>

#include "core/geometry/principal_axes.h"
#include "core/mapping/factors.h"

namespace rumbo::mapping {
namespace {

struct MatchModeParams {
  // The further starts lie this far apart, to both sides along the first fit's weakest direction.
  double spacing_m = 0.25;
  int starts_per_side = 3;
  double start_sigma_m = 0.1;
  double start_sigma_rad = 0.01;
  // A submap's points are not independent. They count as this many.
  double log_likelihood_per_score = 15;
  double most_odds = 100;  // Of one fit over another.
};
constexpr MatchModeParams kMatchModes;

double LogLikelihood(const Match& match) {
  return kMatchModes.log_likelihood_per_score * match.score();
}

}  // namespace

Match LikeliestMode(const Match& first, const Pose2& guess, const Matrix3& covariance,
                    MatchFrom match_from) {
  const Matrix3& known = first.information;
  const Vector2 weakest =
      Perpendicular(UnitVector(PrincipalAxesOf(known(0, 0), known(0, 1), known(1, 1)).angle_rad()));
  std::vector<Match> modes = {first};
  for (int i = 1; i <= kMatchModes.starts_per_side; ++i) {
    for (const int side : {-1, 1}) {
      const Vector2 way = side * i * kMatchModes.spacing_m * weakest;
      modes.push_back(match_from(Plus(first.pose, {way.x(), way.y(), 0}),
                                 Sigmas(kMatchModes.start_sigma_m, kMatchModes.start_sigma_rad)));
    }
  }
  Match best = std::ranges::max(modes, {}, [&](const Match& mode) {
    return LogLikelihood(mode) - SquaredSigmas(Minus(mode.pose, guess), covariance) / 2;
  });
  Matrix3 spread = Matrix3::Zero();
  double total = 0;
  for (const Match& mode : modes) {
    const double weight =
        std::min(std::exp(LogLikelihood(mode) - LogLikelihood(best)), kMatchModes.most_odds);
    const Vector3 away = Minus(mode.pose, best.pose);
    spread += weight * away * away.transpose();
    // If only the guess speaks for the best, this leaves next to no information. The guesses along
    // a loop then grow less sure, until the better pose wins.
    total += std::min(weight, 1.0);
  }
  best.information = Blurred(best.information, spread / total);
  return best;
}

}  // namespace rumbo::mapping
