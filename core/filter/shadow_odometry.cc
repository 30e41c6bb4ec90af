#include "core/filter/shadow_odometry.h"

#include <algorithm>

#include "core/filter/predictor.h"

namespace rumbo {

std::optional<Pose2> ShadowOdometry::Add(const ScanOdometry::Scan& scan, Stamp time,
                                         const IcpOptions& options, ScanOdometry& icp) {
  const HeldVelocity held = {velocity, last.stamp,
                             std::max(scan.span_s, kHeldVelocity.least_span_s)};
  const Pose2 steady = last.pose * Exp(held.Travel(last.stamp, time));
  Belief belief;
  belief.Reset(Belief::kKeyframe, {keyframe.x, keyframe.y, keyframe.yaw}, Matrix3::Zero());
  const Matrix3 least =
      ToMatrix(Covariance3::FromSigmas(MultiStartParams().slack_m, MultiStartParams().slack_rad));
  belief.Reset(
      Belief::kPose, {steady.x, steady.y, steady.yaw},
      least + Matrix3(held.TravelVariance(last.stamp, last.stamp == 0 ? 0 : time).asDiagonal()));
  const auto result = icp.Correct(scan, {last.pose, steady}, options, belief);
  const double span_s =
      std::max(ToSeconds(time - last.stamp), PredictorParams().scan_velocity_span_s);
  velocity = held.At(time) + Log(Between(steady, belief.pose())) * (1 / span_s);
  last = {time, belief.pose()};
  keyframe = belief.keyframe();
  return result && result->update ? std::optional(last.pose) : std::nullopt;
}

}  // namespace rumbo
