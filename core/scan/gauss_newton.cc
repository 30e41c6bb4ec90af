#include "core/scan/gauss_newton.h"

#include <algorithm>

namespace rumbo {
namespace {

// The widening follows the size of the steps, but falls neither too fast nor too slowly.
double Narrowed(double widening, double squared_step) {
  constexpr double kLeastKept = 0.05;
  constexpr double kMostKept = 0.7;
  return std::clamp(Widening::kVariances * squared_step, kLeastKept * widening,
                    kMostKept * widening);
}

}  // namespace

std::optional<GaussNewtonResult> SolveGaussNewton(
    const Pose2& guess, const Matrix3& uncertainty, const GaussNewtonParams& params,
    absl::FunctionRef<std::optional<Linearization>(const Pose2&, const Widening&)> linearize) {
  Widening widening = {
      Widening::kVariances *
          std::max({uncertainty(0, 0), uncertainty(1, 1), Square(params.least_sigma_m)}),
      Widening::kVariances * std::min(uncertainty(2, 2), Square(params.most_sigma_rad))};
  GaussNewtonResult result = {.pose = guess};
  Vector3 shift = Vector3::Zero();
  for (int left = params.max_iterations - 1; left >= 0; --left) {
    const bool narrow = left == 0 || widening.At(kTypicalRangeM) < Square(params.narrow_m);
    if (narrow) widening = {};
    const std::optional<Linearization> here = linearize(result.pose, widening);
    if (!here) return std::nullopt;

    const auto& [information, gradient] = here->evidence;
    result.evidence = {information, gradient + information * shift};
    const Vector3 step =
        BestShift(result.evidence, uncertainty * (narrow ? params.narrow_prior : 1)) - shift;
    shift += step;
    result.pose = Plus(guess, shift);
    const double moved_m2 = step.head<2>().squaredNorm();
    if (narrow && moved_m2 + Square(step.z() * here->lever_m) < Square(params.converged_m)) break;
    widening = {Narrowed(widening.position_m2, moved_m2),
                Narrowed(widening.yaw_rad2, Square(step.z()))};
  }
  return result;
}

}  // namespace rumbo
