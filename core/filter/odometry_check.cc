#include "core/filter/odometry_check.h"

#include <algorithm>
#include <limits>
#include <utility>

#include "core/motion/weighted_travel.h"

namespace rumbo {

Matrix3 OdometryCheck::Check(const StampedPose& odometry) {
  const OdometryCheckParams& params = kOdometryCheck;
  const double span_s = ToSeconds(odometry.stamp - anchor.stamp);
  if (anchor.stamp == 0 || span_s <= 0 || span_s > params.steady_s) return Matrix3::Zero();
  const Twist2 travel = Log(Between(anchor_odometry, odometry.pose));
  const auto suddenness = [&](const Twist2& velocity) {
    return WeightedTravel(travel - velocity * span_s) /
           (params.fix_noise_m + params.most_acceleration_m_per_s2 * Square(span_s));
  };
  // A shorter span can show a fault, but is too noisy to show that there is none.
  const bool agrees =
      span_s >= params.least_span_s && suddenness(fix_velocity) <= params.agreement_share;
  is_suspect = (is_suspect && !agrees) ||
               (suddenness(odometry_velocity) > 1 && suddenness(fix_velocity) > 1);
  if (!is_suspect) return Matrix3::Zero();
  const Vector3 error =
      ToVector(travel - fix_velocity * span_s) * (SinceFix(odometry.stamp) / span_s);
  return error * error.transpose() + params.spread_share * Matrix3(error.cwiseAbs2().asDiagonal());
}

void OdometryCheck::NoteFix(const Pose2& pose, const StampedPose& odometry) {
  last_fix = {odometry.stamp, pose};
  if (anchor.stamp != 0) {
    const double span_s = ToSeconds(odometry.stamp - anchor.stamp);
    if (span_s < kOdometryCheck.least_span_s) return;
    fix_velocity = Log(Between(anchor.pose, pose)) * (1 / span_s);
    const Twist2 before = std::exchange(
        odometry_velocity, Log(Between(anchor_odometry, odometry.pose)) * (1 / span_s));
    if (WeightedTravel(odometry_velocity - before) >
        kOdometryCheck.jerk_factor * kOdometryCheck.most_acceleration_m_per_s2 * span_s)
      last_jerk = odometry.stamp;
  }
  anchor = last_fix;
  anchor_odometry = odometry.pose;
}

double OdometryCheck::SinceFix(Stamp now) const {
  return last_fix.stamp == 0 ? std::numeric_limits<double>::infinity()
                             : ToSeconds(now - last_fix.stamp);
}

bool OdometryCheck::IsSmooth(Stamp now) const {
  return last_jerk == 0 || ToSeconds(now - last_jerk) > kOdometryCheck.jerk_memory_s;
}

Twist2 OdometryCheck::SteadyTravel(Stamp now) const {
  return fix_velocity * std::min(SinceFix(now), kOdometryCheck.steady_s);
}

}  // namespace rumbo
