#include "core/geometry/move_jacobians.h"

namespace rumbo {

MoveJacobians Differentiate(const Pose2& pose, const Twist2& travel) {
  // The chord is `ratio` times the arc, and points half way round the turn.
  const double half = travel.yaw / 2;
  const SinCos of_half = SinCosOf(half);
  const double ratio = std::abs(half) < 1e-8 ? 1 : of_half.sin / half;
  const double ratio_by_yaw =
      std::abs(half) < 1e-2 ? -half / 6 : (of_half.cos - ratio) / travel.yaw;
  const auto [s, c] = SinCosOf(pose.yaw + half);
  const double arc_x = c * travel.x - s * travel.y;
  const double arc_y = s * travel.x + c * travel.y;
  const double dx = ratio * arc_x;
  const double dy = ratio * arc_y;

  MoveJacobians result;
  result.end = {pose.x + dx, pose.y + dy, WrapAngle(pose.yaw + travel.yaw)};
  result.by_pose << 1, 0, -dy, 0, 1, dx, 0, 0, 1;
  result.by_travel << ratio * c, -ratio * s, ratio_by_yaw * arc_x - dy / 2,  //
      ratio * s, ratio * c, ratio_by_yaw * arc_y + dx / 2,                   //
      0, 0, 1;
  return result;
}

}  // namespace rumbo
