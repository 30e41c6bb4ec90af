#pragma once

#include <algorithm>
#include <cmath>

#include "core/geometry/covariance.h"
#include "core/geometry/pose2.h"

namespace rumbo {

inline constexpr double kChiSquare2Dof95 = 5.991;

// The half axes of a position's 95% ellipse, and the direction of the longer one.
struct Ellipse {
  double major_m;
  double minor_m;
  double angle_rad;
};

inline Ellipse EllipseOf(const Covariance3& covariance) {
  const double mean = (covariance.xx + covariance.yy) / 2;
  const double gap = Norm((covariance.xx - covariance.yy) / 2, covariance.xy);
  return {std::sqrt(kChiSquare2Dof95 * (mean + gap)),
          std::sqrt(kChiSquare2Dof95 * std::max(mean - gap, 0.0)),
          std::atan2(2 * covariance.xy, covariance.xx - covariance.yy) / 2};
}

}  // namespace rumbo
