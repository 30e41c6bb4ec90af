#include "core/geometry/pose2.h"

#include "core/geometry/sin_cos.h"

namespace rumbo {
namespace {

// The chord of an arc over its length.
double ChordRatio(double half_turn, const SinCos& of_half) {
  return std::abs(half_turn) < 1e-4 ? 1 - Square(half_turn) / 6 : of_half.sin / half_turn;
}

Point2 Rotate(const SinCos& by, double x, double y) {
  return {by.cos * x - by.sin * y, by.sin * x + by.cos * y};
}

Point2 Rotate(double yaw, double x, double y) {
  return yaw == 0 ? Point2{x, y} : Rotate(SinCosOf(yaw), x, y);
}

}  // namespace

Point2 operator*(const Pose2& a_from_b, const Point2& in_b) {
  const Point2 turned = Rotate(a_from_b.yaw, in_b.x, in_b.y);
  return {a_from_b.x + turned.x, a_from_b.y + turned.y};
}

Pose2 operator*(const Pose2& a_from_b, const Pose2& b_from_c) {
  const Point2 origin = a_from_b * Point2{b_from_c.x, b_from_c.y};
  return {origin.x, origin.y, WrapAngle(a_from_b.yaw + b_from_c.yaw)};
}

Pose2 Inverse(const Pose2& a_from_b) { return Between(a_from_b, {}); }

Pose2 Between(const Pose2& world_from_a, const Pose2& world_from_b) {
  const Point2 origin =
      Rotate(-world_from_a.yaw, world_from_b.x - world_from_a.x, world_from_b.y - world_from_a.y);
  return {origin.x, origin.y, WrapAngle(world_from_b.yaw - world_from_a.yaw)};
}

Pose2 Exp(const Twist2& travel) {
  const SinCos half = SinCosOf(travel.yaw / 2);
  const double ratio = ChordRatio(travel.yaw / 2, half);
  const Point2 end = Rotate(half, travel.x * ratio, travel.y * ratio);
  return {end.x, end.y, WrapAngle(travel.yaw)};
}

Twist2 Log(const Pose2& start_from_end) {
  const double yaw = WrapAngle(start_from_end.yaw);
  const SinCos half = SinCosOf(yaw / 2);
  const double ratio = ChordRatio(yaw / 2, half);
  const Point2 travel =
      Rotate({-half.sin, half.cos}, start_from_end.x / ratio, start_from_end.y / ratio);
  return {travel.x, travel.y, yaw};
}

Pose2 Interpolate(const Pose2& from, const Pose2& to, double fraction) {
  return {from.x + fraction * (to.x - from.x), from.y + fraction * (to.y - from.y),
          WrapAngle(from.yaw + fraction * WrapAngle(to.yaw - from.yaw))};
}

}  // namespace rumbo
