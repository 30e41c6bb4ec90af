#pragma once

#include <cmath>
#include <numbers>

namespace rumbo {

inline constexpr double kPi = std::numbers::pi;

constexpr double Square(double value) { return value * value; }

// The same direction, in [-pi, pi].
inline double WrapAngle(double rad) {
  return std::abs(rad) <= kPi ? rad : std::remainder(rad, 2 * kPi);
}

struct Point2 {
  double x = 0;
  double y = 0;

  bool operator==(const Point2&) const = default;
};

// A rigid transform in metres and radians, named `a_from_b`: a_from_b * b_from_c = a_from_c.
struct Pose2 {
  double x = 0;
  double y = 0;
  double yaw = 0;

  bool operator==(const Pose2&) const = default;
};

// Motion in the robot's own frame: a velocity, or a velocity times a duration.
struct Twist2 {
  double x = 0;
  double y = 0;
  double yaw = 0;

  bool operator==(const Twist2&) const = default;
};

inline Twist2 operator*(const Twist2& a, double k) { return {a.x * k, a.y * k, a.yaw * k}; }
inline Twist2 operator+(const Twist2& a, const Twist2& b) {
  return {a.x + b.x, a.y + b.y, a.yaw + b.yaw};
}
inline Twist2 operator-(const Twist2& a, const Twist2& b) { return a + b * -1; }

inline double Norm(double x, double y) { return std::sqrt(x * x + y * y); }
inline double Distance(const Pose2& a, const Pose2& b) { return Norm(a.x - b.x, a.y - b.y); }

Point2 operator*(const Pose2& a_from_b, const Point2& in_b);
Pose2 operator*(const Pose2& a_from_b, const Pose2& b_from_c);
Pose2 Inverse(const Pose2& a_from_b);

// Returns a_from_b.
Pose2 Between(const Pose2& world_from_a, const Pose2& world_from_b);

// The end of the arc that a constant twist draws, and its inverse.
Pose2 Exp(const Twist2& travel);
Twist2 Log(const Pose2& start_from_end);

// Linear in position, and the short way round in heading.
Pose2 Interpolate(const Pose2& from, const Pose2& to, double fraction);

}  // namespace rumbo
