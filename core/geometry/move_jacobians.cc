#include "core/geometry/move_jacobians.h"

namespace rumbo {

MoveJacobians Differentiate(const Pose2& pose, const Twist2& travel) {
  // The chord is `ratio` times the arc, and points half way round the turn.
  const double half = travel.yaw / 2;
  const bool small = std::abs(half) < 1e-2;
  const double ratio =
      small ? 1 - Square(half) / 6 * (1 - Square(half) / 20) : std::sin(half) / half;
  const double ratio_by_yaw = small ? -half / 6 : (std::cos(half) - ratio) / travel.yaw;
  const double c = std::cos(pose.yaw + half);
  const double s = std::sin(pose.yaw + half);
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
