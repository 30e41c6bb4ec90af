#include "core/mapping/factors.h"

#include <Eigen/Eigenvalues>
#include <Eigen/LU>

#include "core/landmarks/observation.h"

namespace rumbo::mapping {

Loss LossOf(const Factor& factor, Doubt doubt, double distance) {
  constexpr double kFullWeightWithin = 9;
  constexpr double kSlipsBeyond = 16;
  // Dynamic covariance scaling (Agarwal et al. 2013).
  if (factor.robust && doubt == Doubt::kAll && distance > kFullWeightWithin) {
    const double scale = 2 * kFullWeightWithin / (kFullWeightWithin + distance);
    return {kFullWeightWithin * (3 - 2 * scale), Square(scale)};
  }
  // Cauchy's weight, under which one step takes all of a slip.
  if (factor.may_slip && doubt != Doubt::kNone && distance > kSlipsBeyond)
    return {kSlipsBeyond * (1 + std::log(distance / kSlipsBeyond)), kSlipsBeyond / distance};
  return {distance, 1};
}

Matrix3 Blurred(const Matrix3& information, const Matrix3& covariance) {
  return (Matrix3::Identity() + information * covariance).inverse() * information;
}

Matrix3 Whitening(const Matrix3& information) {
  Eigen::SelfAdjointEigenSolver<Matrix3> solver;
  solver.computeDirect(information);
  return solver.eigenvalues().cwiseMax(0).cwiseSqrt().asDiagonal() *
         solver.eigenvectors().transpose();
}

Linearized Linearize(const Factor& factor, Kind kind, const Vector3& from, const Vector3& to) {
  const Pose2 pose = AsPose(from);
  Linearized result;
  if (kind == Kind::kPose) {
    const Pose2 end = AsPose(to) * Pose2{factor.sensor.x, factor.sensor.y, 0};
    const Matrix3 axes = Rotation(-pose.yaw);
    result.error = Minus(Between(pose, end), AsPose(factor.measured));
    result.by_to = axes * CarriedError(AsPose(to), end);
    result.by_from = -axes * CarriedError(pose, end);
  } else if (kind == Kind::kPoint) {
    const Innovation innovation =
        Compare({.sensor = factor.sensor, .measured = factor.measured.head<2>()},
                {.position = {to.x(), to.y()}}, pose);
    result.error.head<2>() = -innovation.value;
    result.by_from.topRows<2>() = innovation.by_pose;
    result.by_to.topLeftCorner<2, 2>() = -innovation.by_pose.leftCols<2>();
  } else {
    // The normal points away from the side that the wall is seen from. The distance keeps its sign,
    // so nothing flips when the origin lies behind the wall.
    const Vector2 normal(std::cos(to.y()), std::sin(to.y()));
    result.error << to.x() - normal.dot(from.head<2>()) - factor.measured.x(),
        WrapAngle(to.y() - pose.yaw - factor.measured.y()), 0;
    result.by_from.topRows<2>() << -normal.x(), -normal.y(), 0, 0, 0, -1;
    result.by_to.topLeftCorner<2, 2>() << 1, -Perpendicular(normal).dot(from.head<2>()), 0, 1;
  }
  return result;
}

Vector3 Invert(const Factor& factor, Kind kind, const Vector3& from) {
  const Pose2 pose = AsPose(from);
  const Vector3& z = factor.measured;
  if (kind == Kind::kPose)
    return AsVector(pose * AsPose(z) * Pose2{-factor.sensor.x, -factor.sensor.y, 0});
  if (kind == Kind::kPoint) {
    const Point2 at = pose * Pose2{factor.sensor.x, factor.sensor.y, z.y()} * Point2{z.x(), 0};
    return {at.x, at.y, 0};
  }
  const double direction = pose.yaw + z.y();
  return {z.x() + pose.x * std::cos(direction) + pose.y * std::sin(direction), direction, 0};
}

}  // namespace rumbo::mapping
