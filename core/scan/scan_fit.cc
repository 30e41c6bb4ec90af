#include "core/scan/scan_fit.h"

#include <Eigen/LU>
#include <algorithm>

namespace rumbo {

Vector3 BestShift(const Belief::Evidence& evidence, const Matrix3& prior) {
  const Matrix3 damping = (Matrix3::Identity() + evidence.information * prior).inverse();
  return prior * (damping * evidence.gradient);
}

double Anneal(double doubt, double squared_step) {
  return std::clamp(kDoubtTolerance * squared_step, 0.05 * doubt, 0.7 * doubt);
}

}  // namespace rumbo
