#pragma once

#include <vector>

#include "core/geometry/matrices.h"

namespace rumbo::mapping {

// Every variable has three numbers: a pose's (x, y, yaw), a point's (x, y, 0), or a line's
// (distance, direction of its normal, 0). The line is all p with p . normal = distance.
enum class Kind { kPose, kPoint, kLine };
constexpr int SizeOf(Kind kind) { return kind == Kind::kPose ? 3 : 2; }

// A measurement, made from a pose, of another variable: that pose in this one's frame, a point's
// (range, bearing), or a line's two numbers in this pose's frame.
struct Factor {
  int from = 0;
  int to = 0;
  Vector3 measured = Vector3::Zero();
  // Its transpose times itself is the information. It may be singular.
  Matrix3 whitening = Matrix3::Zero();
  Point2 sensor;  // On the robot: that of `from` for a point, and that of `to` for a pose.
  bool robust = false;
  bool may_slip = false;  // For a step, which gives way if the rest of the graph insists.
};

// Variable 0 is a pose, fixed at the origin.
struct Graph {
  std::vector<Kind> kinds = {Kind::kPose};
  std::vector<Vector3> values = {Vector3::Zero()};
  std::vector<Factor> factors;
};

// Which factors may lose weight.
enum class Doubt { kNone, kSteps, kAll };

// What a factor costs at a squared distance, and the derivative of that, which is its weight.
struct Loss {
  double cost;
  double weight;
};
Loss LossOf(const Factor& factor, Doubt doubt, double distance);

inline Matrix3 Sigmas(double position_m, double yaw_rad) {
  return ToMatrix(Covariance3::FromSigmas(position_m, yaw_rad));
}

// The information that is left once an error of this covariance is added. Both may be singular.
Matrix3 Blurred(const Matrix3& information, const Matrix3& covariance);

Matrix3 Whitening(const Matrix3& information);

// What the variables predict less what was measured, and its derivatives. Unused rows and columns
// are zero.
struct Linearized {
  Vector3 error = Vector3::Zero();
  Matrix3 by_from = Matrix3::Zero();
  Matrix3 by_to = Matrix3::Zero();
};
Linearized Linearize(const Factor& factor, Kind kind, const Vector3& from, const Vector3& to);

// The value of `to` that makes the error zero.
Vector3 Invert(const Factor& factor, Kind kind, const Vector3& from);

inline Pose2 AsPose(const Vector3& v) { return {v.x(), v.y(), WrapAngle(v.z())}; }
inline Vector3 AsVector(const Pose2& pose) { return {pose.x, pose.y, pose.yaw}; }

}  // namespace rumbo::mapping
