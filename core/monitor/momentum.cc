#include "core/monitor/momentum.h"

#include <algorithm>
#include <utility>

#include "core/estimator/span.h"
#include "core/motion/weighted_travel.h"

namespace rumbo {

Prediction Momentum::Expect(const StampedPose& reckoned, const Pose2& pose, double jitter_s) const {
  const double since_s = ToSeconds(reckoned.stamp - last.stamp);
  if (last.stamp == 0 || since_s > 4 * kMomentum.steady_s) return {.still = pose, .steady = pose};
  const Twist2 steady = velocity * std::min(since_s, kMomentum.steady_s);
  // Odometry that has stalled shows no travel, so the robot's own counts too.
  Prediction expected = {
      .still = last.pose, .steady = last.pose * Exp(steady), .travel_m = WeightedTravel(steady)};
  const double span_s = ToSeconds(reckoned.stamp - anchor.stamp);
  if (span_s <= 0 || span_s > kMomentum.steady_s) return expected;

  const Twist2 travel = Log(Between(anchor_reckoned, reckoned.pose));
  const double noise_m = kMomentum.noise_m + jitter_s * WeightedTravel(reckoned_velocity);
  const auto departure_m = [&](const Twist2& from) {
    return WeightedTravel(travel - from * span_s);
  };
  const bool is_sudden = std::min(departure_m(velocity), departure_m(reckoned_velocity)) >
                         noise_m + kMomentum.most_acceleration_m_per_s2 * Square(span_s);
  const bool was_wrong =
      WeightedTravel(velocity - reckoned_velocity) >
      noise_m / std::max(span_s, kVelocitySpanS) +
          std::max(WeightedTravel(velocity), WeightedTravel(reckoned_velocity)) / 4;
  if (!is_sudden && !was_wrong) return expected;
  const Vector3 error = ToVector(travel - velocity * span_s) * (since_s / span_s);
  expected.spread =
      error * error.transpose() + kMomentum.spread_share * Matrix3(error.cwiseAbs2().asDiagonal());
  return expected;
}

double Momentum::SlipWithin(double span_s) const {
  return kMomentum.noise_m + std::abs(velocity.x - reckoned_velocity.x) * span_s +
         std::min(kMomentum.most_acceleration_m_per_s2 * span_s, std::abs(velocity.x)) * span_s;
}

void Momentum::Note(const Pose2& pose, const StampedPose& reckoned, const Twist2& wheel_velocity) {
  const double since_s = ToSeconds(reckoned.stamp - last.stamp);
  last = {reckoned.stamp, pose};
  if (anchor.stamp != 0) {
    const double span_s = ToSeconds(reckoned.stamp - anchor.stamp);
    if (span_s < kVelocitySpanS) return;
    velocity =
        velocity + Feasible(Log(Between(anchor.pose, pose)) * (1 / span_s) - velocity, span_s);
    const Twist2 before = std::exchange(
        reckoned_velocity, Log(Between(anchor_reckoned, reckoned.pose)) * (1 / span_s));
    if (WeightedTravel(reckoned_velocity - before) >
        kMomentum.most_acceleration_m_per_s2 * span_s + kMomentum.noise_m / span_s)
      upset = reckoned.stamp;
  }
  // The mean over a gap says little of the velocity at its end.
  if (since_s > kMomentum.steady_s) {
    velocity = anchor.stamp == 0 ? wheel_velocity : velocity + wheel_velocity - reckoned_velocity;
    reckoned_velocity = wheel_velocity;
  }
  anchor = last;
  anchor_reckoned = reckoned.pose;
}

void Momentum::Shift(const Vector3& shift) {
  for (Pose2* pose : {&last.pose, &anchor.pose}) *pose = Plus(*pose, shift);
}

}  // namespace rumbo
