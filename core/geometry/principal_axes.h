#pragma once

#include <cmath>

#include "core/geometry/pose2.h"

namespace rumbo {

// The eigenvalues of a symmetric 2x2 matrix, and the direction of the larger one.
struct PrincipalAxes {
  double angle_rad() const { return std::atan2(at_twice_the_angle.y, at_twice_the_angle.x) / 2; }

  double major;
  double minor;
  Point2 at_twice_the_angle;
};

inline PrincipalAxes PrincipalAxesOf(double xx, double xy, double yy) {
  const double mean = (xx + yy) / 2;
  const double gap = Norm((xx - yy) / 2, xy);
  return {mean + gap, mean - gap, {xx - yy, 2 * xy}};
}

}  // namespace rumbo
