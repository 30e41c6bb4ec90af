#pragma once

#include <optional>

#include "absl/functional/function_ref.h"
#include "core/scan/evidence.h"

// The iteration that every scan matcher runs: iteratively reweighted Gauss-Newton with the guess as
// its prior, under graduated non-convexity (Blake and Zisserman 1987). The robust weight starts as
// wide as the guess is uncertain, and narrows to the sensor's noise as the steps get smaller.
namespace rumbo {

// What is added to the squared residual at which a beam counts half, while the pose may be off.
struct Widening {
  static constexpr double kVariances = 4;  // It covers two sigmas of the pose.

  double At(double range_m) const { return position_m2 + yaw_rad2 * Square(range_m); }

  double position_m2 = 0;
  double yaw_rad2 = 0;
};

// A scan's robust cost around one pose.
struct Linearization {
  Evidence evidence;
  double lever_m = kTypicalRangeM;  // The typical range of the beams that count.
};

struct GaussNewtonParams {
  int max_iterations = 16;
  // Bounds on the guess's sigmas, for the first widening.
  double least_sigma_m = 0;
  double most_sigma_rad = kPi;
  double narrow_m;          // A widening below this, at a typical range, is dropped.
  double converged_m;       // After that, a step that moves the beams less than this is the last.
  double narrow_prior = 1;  // And the prior's covariance is multiplied by this.
};

// `linearize` returns nothing if no beam counts, and then so does this. The evidence that is
// returned is about `guess`.
struct GaussNewtonResult {
  Pose2 pose;
  Evidence evidence;
};
std::optional<GaussNewtonResult> SolveGaussNewton(
    const Pose2& guess, const Matrix3& uncertainty, const GaussNewtonParams& params,
    absl::FunctionRef<std::optional<Linearization>(const Pose2&, const Widening&)> linearize);

}  // namespace rumbo
