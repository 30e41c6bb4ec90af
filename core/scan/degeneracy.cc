#include "core/scan/degeneracy.h"

#include <Eigen/Eigenvalues>

namespace rumbo {
namespace {

// Trust fades in between once and this many times the spurious information.
constexpr double kCertain = 2;

}  // namespace

Matrix3 KeepConstrained(const Matrix3& information, const Matrix3& spurious) {
  const Matrix3 surplus = information - kCertain * spurious;
  if (ToCovariance(surplus).IsPositiveDefinite()) return Matrix3::Identity();

  const Matrix3 scale = spurious.llt().matrixL();
  const Matrix3 inverse = scale.inverse();
  Eigen::SelfAdjointEigenSolver<Matrix3> solver;
  solver.computeDirect(inverse * information * inverse.transpose());
  const Vector3 trust = ((solver.eigenvalues().array() - 1) / (kCertain - 1)).max(0).min(1);
  const Matrix3& axes = solver.eigenvectors();
  return scale * axes * trust.asDiagonal() * axes.transpose() * inverse;
}

}  // namespace rumbo
