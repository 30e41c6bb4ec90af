#include "core/scan/degeneracy.h"

#include <Eigen/Eigenvalues>
#include <algorithm>

#include "core/geometry/principal_axes.h"

namespace rumbo {
namespace {

PrincipalAxes PositionAxes(const Matrix3& m) { return PrincipalAxesOf(m(0, 0), m(0, 1), m(1, 1)); }
Vector3 Direction(double angle_rad) { return {std::cos(angle_rad), std::sin(angle_rad), 0}; }

// Keeps the share `trust` of what is known along a direction, and all that is known without it.
Evidence Discounted(const Evidence& evidence, const Vector3& direction, double trust) {
  const Vector3 along = evidence.information * direction;
  const Matrix3 keep =
      Matrix3::Identity() - (1 - trust) * along * direction.transpose() / direction.dot(along);
  return {keep * evidence.information, keep * evidence.gradient};
}

}  // namespace

Matrix3 KeepConstrained(const Matrix3& information, const Matrix3& spurious) {
  const Matrix3 surplus = information - kDegeneracy.certain_ratio * spurious;
  if (ToCovariance(surplus).IsPositiveDefinite()) return Matrix3::Identity();

  const Matrix3 scale = spurious.llt().matrixL();
  const Matrix3 inverse = scale.inverse();
  Eigen::SelfAdjointEigenSolver<Matrix3> solver;
  solver.computeDirect(inverse * information * inverse.transpose());
  const Vector3 trust =
      ((solver.eigenvalues().array() - 1) / (kDegeneracy.certain_ratio - 1)).max(0).min(1);
  const Matrix3& axes = solver.eigenvectors();
  return scale * axes * trust.asDiagonal() * axes.transpose() * inverse;
}

Evidence GuardWeakDirection(const Evidence& evidence, const Matrix3& predicted) {
  const Matrix3& information = evidence.information;
  const PrincipalAxes axes = PositionAxes(information);
  const double weakest = axes.minor;
  const double total = axes.major + weakest;
  if (!(weakest < kDegeneracy.weak_share * total)) return evidence;

  // In a corridor, the unconstrained direction of a fit wobbles from scan to scan, because the
  // walls on the grid are stepped. If the pose is uncertain by decimetres along the corridor, each
  // wobble would count as information. So if the scan does not constrain the covariance's long
  // axis, all information along that axis is removed.
  const Vector3 axis = Direction(PositionAxes(predicted).angle_rad());
  if (axis.dot(information * axis) < kDegeneracy.open_share * total) {
    const Matrix3 across = Matrix3::Identity() - axis * axis.transpose();
    return {across * information * across, across * evidence.gradient};
  }

  // A weak direction rests on a few beams, which may all be paired wrongly. If they contradict the
  // prediction, only what the scan says of the other directions is kept.
  const Vector3 weak = Direction(axes.angle_rad() + kPi / 2);
  const Matrix3 anywhere = Matrix3::Identity();
  const double shift = weak.dot(BestShift(evidence, anywhere));
  if (weakest <= 0 || Square(shift / kLikelySigmas) <= weak.dot(predicted * weak) + 1 / weakest)
    return evidence;
  return Discounted(evidence, weak, 0);
}

Evidence FadeWeakDirection(const Evidence& evidence, double unexplained) {
  const PrincipalAxes axes = PositionAxes(evidence.information);
  const double full_share = std::min(unexplained, kDegeneracy.faded_share);
  if (!(full_share > 0)) return evidence;
  const double ratio = axes.minor / (full_share * (axes.major + axes.minor));
  if (!(ratio > 1e-6 && ratio < 1)) return evidence;
  return Discounted(evidence, Direction(axes.angle_rad() + kPi / 2), ratio * ratio * ratio);
}

}  // namespace rumbo
