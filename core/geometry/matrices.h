#pragma once

#include <Eigen/Core>

#include "core/geometry/covariance.h"
#include "core/geometry/pose2.h"
#include "core/geometry/sin_cos.h"

namespace rumbo {

using Vector2 = Eigen::Vector2d;
using Vector3 = Eigen::Vector3d;
using Matrix3 = Eigen::Matrix3d;

inline Matrix3 ToMatrix(const Covariance3& c) {
  return (Matrix3() << c.xx, c.xy, c.xyaw, c.xy, c.yy, c.yyaw, c.xyaw, c.yyaw, c.yawyaw).finished();
}

inline Covariance3 ToCovariance(const Matrix3& m) {
  return {m(0, 0), m(0, 1), m(0, 2), m(1, 1), m(1, 2), m(2, 2)};
}

inline Vector3 ToVector(const Twist2& twist) { return {twist.x, twist.y, twist.yaw}; }
inline Twist2 ToTwist(const Vector3& v) { return {v.x(), v.y(), v.z()}; }

// Pose errors are differences of (x, y, yaw) in the parent frame.
inline Vector3 Minus(const Pose2& a, const Pose2& b) {
  return {a.x - b.x, a.y - b.y, WrapAngle(a.yaw - b.yaw)};
}
inline Pose2 Plus(const Pose2& pose, const Vector3& error) {
  return {pose.x + error.x(), pose.y + error.y(), WrapAngle(pose.yaw + error.z())};
}

// Turns a pose error from the axes of a frame at `yaw` to those of its parent.
inline Matrix3 Rotation(double yaw) {
  const auto [s, c] = SinCosOf(yaw);
  return (Matrix3() << c, -s, 0, s, c, 0, 0, 0, 1).finished();
}

// The same for a covariance.
inline Matrix3 Turned(const Matrix3& covariance, double yaw) {
  const Matrix3 axes = Rotation(yaw);
  return axes * covariance * axes.transpose();
}

inline double PositionSigma(const Matrix3& covariance) {
  return std::sqrt(covariance(0, 0) + covariance(1, 1));
}

inline double SquaredSigmas(const Vector3& error, const Matrix3& covariance) {
  return error.dot(covariance.inverse() * error);
}

// How an error of the pose `from` moves the pose `to`, if the two are rigidly joined.
inline Matrix3 CarriedError(const Pose2& from, const Pose2& to) {
  return (Matrix3() << 1, 0, from.y - to.y, 0, 1, to.x - from.x, 0, 0, 1).finished();
}

inline Vector2 UnitVector(double angle_rad) {
  const auto [sin, cos] = SinCosOf(angle_rad);
  return {cos, sin};
}

// Turned counter-clockwise by a right angle.
inline Vector2 Perpendicular(const Vector2& v) { return {-v.y(), v.x()}; }

// A pose that is ready to move many points.
struct Transform2 {
  explicit Transform2(const Pose2& pose)
      : rotation(Rotation(pose.yaw).topLeftCorner<2, 2>()), translation(pose.x, pose.y) {}

  Vector2 operator*(const Vector2& point) const { return rotation * point + translation; }

  Eigen::Matrix2d rotation;
  Vector2 translation;
};

}  // namespace rumbo
