#pragma once

#include <cmath>

#include "core/geometry/pose2.h"

namespace rumbo {

// The eigenvalues of a symmetric 2x2 matrix, and the direction of the larger one.
struct PrincipalAxes {
  double major;
  double minor;
  double angle_rad;
};

inline PrincipalAxes PrincipalAxesOf(double xx, double xy, double yy) {
  const double mean = (xx + yy) / 2;
  const double gap = Norm((xx - yy) / 2, xy);
  return {mean + gap, mean - gap, std::atan2(2 * xy, xx - yy) / 2};
}

}  // namespace rumbo
