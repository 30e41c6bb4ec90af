#include "core/filter/scan_odometry.h"

#include <algorithm>

#include "core/icp/icp.h"

namespace rumbo {
namespace {

constexpr double kLeastScore = 0.15;
constexpr double kLeastShareOfUsual = 0.35;
constexpr double kWeakShare = 0.08;
constexpr double kWeakGate = 16;  // Four sigmas.
constexpr int kFailuresToStartOver = 3;

// A match measures the pose less where the keyframe's own error has carried it. Returns P H', and
// H P H' in `predicted`.
Belief::Columns3 RelativeCovariance(const Belief& belief, Matrix3& predicted) {
  const Matrix3 carried = CarriedError(belief.keyframe(), belief.pose());
  Belief::Columns3 cross = belief.covariance.middleCols<3>(Belief::kPose) -
                           belief.covariance.middleCols<3>(Belief::kKeyframe) * carried.transpose();
  predicted = cross.middleRows<3>(Belief::kPose) - carried * cross.middleRows<3>(Belief::kKeyframe);
  return cross;
}

// Takes back what a correction did to the keyframe, and through it to the pose (Schmidt 1966). A
// relative measurement knows almost nothing of where the keyframe is. But its errors of
// linearisation, times a covariance that has grown to metres, would shake the whole trajectory.
void HoldKeyframe(const Matrix3& cross, const Belief::Correction& correction, Belief& belief) {
  Belief::Columns3 rigid = Belief::Columns3::Zero();
  rigid.middleRows<3>(Belief::kPose) = CarriedError(belief.keyframe(), belief.pose());
  rigid.middleRows<3>(Belief::kKeyframe).setIdentity();
  const Belief::Columns3 carried = rigid * cross;
  const Belief::Columns3 gain = carried * correction.stiffness;
  belief.mean -= carried * correction.pull;
  belief.covariance.noalias() += gain.lazyProduct(carried.transpose());
  belief.Tidy();
}

// Along a corridor, a match rests on a few beams, which may all be paired wrongly. If they
// contradict the prediction, only what the match says of the other directions is kept.
void GateWeakDirection(const Vector3& shift, const Matrix3& predicted, Belief::Evidence& evidence) {
  const Matrix3 information = evidence.information;
  const double strong_rad =
      std::atan2(2 * information(0, 1), information(0, 0) - information(1, 1)) / 2;
  const Vector3 weak(-std::sin(strong_rad), std::cos(strong_rad), 0);
  const double stiffness = weak.dot(information * weak);
  if (stiffness <= 0 || stiffness > kWeakShare * (information(0, 0) + information(1, 1))) return;
  if (Square(weak.dot(shift)) <= kWeakGate * (weak.dot(predicted * weak) + 1 / stiffness)) return;
  const Matrix3 keep = Matrix3::Identity() - information * weak * weak.transpose() / stiffness;
  evidence = {keep * information * keep.transpose(), keep * evidence.gradient};
}

}  // namespace

std::optional<ScanOutcome> ScanOdometry::Correct(std::span<const Beam> beams, std::uint32_t lidar,
                                                 const IcpOptions& options,
                                                 const ScanHistory& history, Belief& belief) {
  if (map.empty() || !keyframes[lidar]) {
    AddKeyframe(beams, lidar, options.metric, belief);
    return std::nullopt;
  }
  ScanOutcome outcome = Match(Thinned(beams), options, history, belief);
  failures = outcome.applied ? 0 : failures + 1;
  const Pose2 moved = Between(*keyframes[lidar], Between(belief.keyframe(), belief.pose()));
  // A view that is changing fast needs keyframes sooner.
  const double patience = outcome.score < 0.6 ? 0.3 : 1;
  if (failures >= kFailuresToStartOver) {
    *this = {};
    AddKeyframe(beams, lidar, options.metric, belief);
  } else if (outcome.applied && (Distance(moved, {}) > patience * options.keyframe_distance_m ||
                                 std::abs(moved.yaw) > patience * options.keyframe_angle_rad)) {
    AddKeyframe(beams, lidar, options.metric, belief);
  }
  return outcome;
}

ScanOutcome ScanOdometry::Match(std::span<const Beam> beams, const IcpOptions& options,
                                const ScanHistory& history, Belief& belief) {
  const Pose2 keyframe = belief.keyframe();
  ScanOutcome outcome;
  RelativeCovariance(belief, outcome.predicted);
  const ScanFit best =
      history.Fit(IcpFitter(map, keyframe, beams, options), outcome.predicted, usual_score,
                  std::max(kLeastScore, kLeastShareOfUsual * usual_score), belief, outcome);
  if (!outcome.applied) return outcome;

  ApplyJump(outcome, belief);
  if (!clone_has_map_noise) {
    // All matches to this map share its noise, so it is as if the keyframe had stood elsewhere.
    const Matrix3 back = CarriedError(belief.pose(), keyframe);
    const Matrix3 noise = back * best.shared * back.transpose();
    belief.covariance.block<3, 3>(Belief::kKeyframe, Belief::kKeyframe) +=
        (noise + noise.transpose()) / 2;
    clone_has_map_noise = true;
  }
  const Belief::Columns3 cross = RelativeCovariance(belief, outcome.predicted);
  Belief::Evidence evidence = best.evidence;
  GateWeakDirection(Minus(best.pose, belief.pose()), outcome.predicted, evidence);
  outcome.correction = belief.Correct(cross, outcome.predicted, evidence);
  HoldKeyframe(cross.middleRows<3>(Belief::kKeyframe), outcome.correction, belief);
  FollowScore(best.score, usual_score);
  return outcome;
}

void ScanOdometry::AddKeyframe(std::span<const Beam> beams, std::uint32_t lidar, IcpMetric metric,
                               Belief& belief) {
  const Pose2 old_from_new = map.empty() ? Pose2{} : Between(belief.keyframe(), belief.pose());
  map = map.Advanced(old_from_new, ExtractSegments(beams, metric == IcpMetric::kPointToPoint));
  for (std::optional<Pose2>& keyframe : keyframes) {
    if (keyframe) keyframe = Between(old_from_new, *keyframe);
  }
  keyframes[lidar] = Pose2{};
  belief.CloneKeyframe();
  clone_has_map_noise = false;
}

}  // namespace rumbo
