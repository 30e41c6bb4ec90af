#pragma once

#include <algorithm>

#include "core/estimator/multi_start_fit.h"
#include "core/estimator/span.h"
#include "core/monitor/testimony.h"

namespace rumbo {

// While a lidar's fit has not recovered from a fall, the lidar or the map may be at fault. The
// solution without them is the dead reckoning from before. This is how far the pose lies from that.
struct Pull {
  struct Correction {
    Vector2 shift;
    double travel_m;
    double noise_m2;  // That the odometry's error has gained over it.
    double sigma_m;   // Of the prediction.
    double fall;      // Of the fit, or zero if it has recovered.
    bool was_sudden;
    bool is_steady;  // Whether the odometry is.
  };

  bool is_far() const { return bound_m > kMultiStart.reach_m; }

  void Add(const Correction& step) {
    // A site that changes along the way can draw a pose only as far as a fit reaches.
    const double most_m = kMultiStart.reach_m;
    const bool is_free = (step.is_steady && step.was_sudden) || is_far();
    if (step.fall > 0) sum += step.shift;
    if (!is_free && 2 * sum.norm() > most_m) sum *= most_m / (2 * sum.norm());
    // It is forgotten the sooner, the less is left of the fall.
    const double depth = std::min(1.0, step.fall / (kLikelySigmas * kTestimony.calm_share));
    const double kept =
        1 - ShareOf(step.travel_m, std::lerp(kLikelySigmas * kTestimony.shock_m, kTestimony.site_m,
                                             Square(Square(depth))));
    // What the odometry's own noise explains is no pull.
    if (!sum.isZero(0))
      sum *= kept * std::sqrt(std::max(0.0, 1 - Square(2) * step.noise_m2 / sum.squaredNorm()));
    // Only about half of a pull is seen, as the calibration takes up the rest.
    bound_m =
        std::max(kept * bound_m, 2 * sum.norm() + (step.fall > 0 && is_free ? step.sigma_m : 0));
    if (!is_free) bound_m = std::min(bound_m, most_m);
  }

  Vector2 sum = Vector2::Zero();  // Of the corrections, in the map's axes.
  double bound_m = 0;

  bool operator==(const Pull&) const = default;
};

}  // namespace rumbo
