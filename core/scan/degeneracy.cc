#include "core/scan/degeneracy.h"

#include <Eigen/Eigenvalues>

namespace rumbo {
namespace {

// Trust fades in between once and this many times the spurious information.
constexpr double kCertain = 2;

}  // namespace

Matrix3 KeepConstrained(const Matrix3& information, const Vector3& spurious) {
  const Matrix3 surplus = information - Matrix3(kCertain * spurious.asDiagonal());
  if (ToCovariance(surplus).IsPositiveDefinite()) return Matrix3::Identity();

  const Vector3 scale = spurious.cwiseSqrt();
  const Vector3 inverse = scale.cwiseInverse();
  Eigen::SelfAdjointEigenSolver<Matrix3> solver;
  solver.computeDirect(inverse.asDiagonal() * information * inverse.asDiagonal());
  const Vector3 trust = ((solver.eigenvalues().array() - 1) / (kCertain - 1)).max(0).min(1);
  const Matrix3& axes = solver.eigenvectors();
  return scale.asDiagonal() * axes * trust.asDiagonal() * axes.transpose() * inverse.asDiagonal();
}

}  // namespace rumbo
