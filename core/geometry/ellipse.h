#pragma once

#include <algorithm>
#include <cmath>

#include "core/geometry/chi_square.h"
#include "core/geometry/covariance.h"
#include "core/geometry/principal_axes.h"

namespace rumbo {

// The half axes of a position's 95% ellipse, and the direction of the longer one.
struct Ellipse {
  double major_m;
  double minor_m;
  double angle_rad;
};

inline Ellipse EllipseOf(const Covariance3& covariance) {
  const PrincipalAxes axes = PrincipalAxesOf(covariance.xx, covariance.xy, covariance.yy);
  return {std::sqrt(kChiSquare2Dof95 * axes.major),
          std::sqrt(kChiSquare2Dof95 * std::max(axes.minor, 0.0)), axes.angle_rad()};
}

}  // namespace rumbo
