#pragma once

#include "core/geometry/matrices.h"

namespace rumbo {

// Noisy wall normals make a scan seem to constrain directions that it does not, such as the length
// of a bare corridor. `spurious` is the information that such noise alone yields. It is positive
// definite.
//
// Returns the matrix that removes those directions from the information and the gradient when it
// multiplies them from the left: the identity if every direction is well constrained.
Matrix3 KeepConstrained(const Matrix3& information, const Matrix3& spurious);

}  // namespace rumbo
