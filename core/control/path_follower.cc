#include "core/control/path_follower.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace rumbo {
namespace {

// A differential robot turns on the spot until the waypoint is within this angle.
constexpr double kDriveWithinRad = 0.3;
// Its bearing must converge faster than its distance, or it would orbit the waypoint.
constexpr double kTurnGainRatio = 3;
// Closer than this, it backs up to a waypoint that it has passed.
constexpr double kReverseWithinM = 0.1;

Twist2 DifferentialError(const Pose2& goal) {
  const double distance_m = Norm(goal.x, goal.y);
  const double sense = goal.x < 0 && distance_m < kReverseWithinM ? -1 : 1;
  const double bearing = std::atan2(sense * goal.y, sense * goal.x);
  const double aligned = std::max(0.0, 1 - Square(bearing / kDriveWithinRad));
  return {sense * distance_m * aligned, 0, kTurnGainRatio * bearing};
}

}  // namespace

PathFollower::PathFollower(std::vector<Pose2> waypoints, const FollowerOptions& options)
    : waypoints_(std::move(waypoints)), options_(options) {}

Twist2 PathFollower::Steer(const Pose2& map_from_robot) {
  const bool holonomic = TraitsOf(options_.drive).moves_sideways;
  for (; !done(); ++reached_, in_position_ = false) {
    const Pose2 goal = Between(map_from_robot, waypoints_[reached_]);
    in_position_ =
        (in_position_ && !holonomic) || Norm(goal.x, goal.y) <= options_.position_tolerance_m;
    const bool any_heading = !holonomic && reached_ + 1 < waypoints_.size();
    if (in_position_ && (any_heading || std::abs(goal.yaw) <= options_.yaw_tolerance_rad)) continue;

    Twist2 error = {goal.x, goal.y, goal.yaw};
    if (!holonomic) error = in_position_ ? Twist2{0, 0, goal.yaw} : DifferentialError(goal);
    const Twist2 wanted = error * options_.gain_per_s;
    const double stoppable = std::sqrt(2 * options_.max_braking_m_per_s2 * Norm(goal.x, goal.y));
    const double limit = std::clamp(stoppable, 1e-9, options_.max_speed_m_per_s);
    // Scaling x and y together keeps the direction.
    const double scale = 1 / std::max(1.0, Norm(wanted.x, wanted.y) / limit);
    return {wanted.x * scale, wanted.y * scale,
            std::clamp(wanted.yaw, -options_.max_turn_rad_per_s, options_.max_turn_rad_per_s)};
  }
  return {};
}

}  // namespace rumbo
