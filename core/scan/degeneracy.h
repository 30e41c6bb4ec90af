#pragma once

#include "core/scan/evidence.h"

// What a scan cannot tell, such as the position along a bare corridor. Every matcher takes these
// two steps: the first in each iteration, and the second before its fit is fused.
namespace rumbo {

struct DegeneracyParams {
  // The error of a wall's direction that no fit of its points reveals.
  double normal_variance_rad2 = 0.004;
  // A direction is not trusted if its information is no more than the spurious information, and is
  // fully trusted at this multiple of it.
  double certain_ratio = 2;
  // A direction with less than this share of the information on position is weak,
  double weak_share = 0.08;
  // and with less than this it is open.
  double open_share = 0.001;
  double faded_share = 0.15;  // A direction with more than this is never faded.
};
inline constexpr DegeneracyParams kDegeneracy;

// Solution remapping (Zhang, Kaess and Singh 2016). Noisy wall normals make a scan seem to
// constrain directions that it does not. `spurious` is the information that such noise alone
// yields, and is positive definite.
//
// Returns the matrix that removes those directions from the information and the gradient when it
// multiplies them from the left: the identity if every direction is well constrained.
Matrix3 KeepConstrained(const Matrix3& information, const Matrix3& spurious);

// Removes what the evidence says along its weak direction, where that cannot be believed.
// `predicted` is the prediction's covariance.
Evidence GuardWeakDirection(const Evidence& evidence, const Matrix3& predicted);

// For a fit to a map. The edge of a thing that was moved pulls the pose a little in every scan, and
// over time would pull it all the way. So a weak direction is discounted if its share of the
// information is below `unexplained`, the share of the beams that fit nothing.
Evidence FadeWeakDirection(const Evidence& evidence, double unexplained);

}  // namespace rumbo
