#include "core/estimator/scan_odometry.h"

#include <algorithm>

#include "core/estimator/span.h"
#include "core/icp/icp.h"
#include "core/scan/degeneracy.h"

namespace rumbo {
namespace {

constexpr ScanOdometryParams kScanOdometry;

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
// `to_pose` is CarriedError from the keyframe, as it was before the correction.
void HoldKeyframe(const Matrix3& cross, const Matrix3& to_pose,
                  const Belief::Correction& correction, Belief& belief) {
  Belief::Columns3 rigid = Belief::Columns3::Zero();
  rigid.middleRows<3>(Belief::kPose) = to_pose;
  rigid.middleRows<3>(Belief::kKeyframe).setIdentity();
  belief.Shift(rigid * cross, -correction.weighted_innovation, correction.innovation_information);
}

// In squared sigmas, how far a position is from all that the robot may have got to, whatever its
// odometry did. Along a fence, one that lies a post further back always fits better, because
// earlier scans have seen more of what is there.
double Straying(const Pose2& pose, const Prediction& prediction) {
  const Eigen::Matrix2d information =
      (prediction.covariance + kJumpSpread).topLeftCorner<2, 2>().inverse();
  double least = HUGE_VAL;
  for (const Pose2& start : {prediction.pose, prediction.steady, prediction.still}) {
    const Vector2 away = Minus(pose, start).head<2>();
    least = std::min(least, away.dot(information * away));
  }
  return least;
}

}  // namespace

std::optional<ScanOdometry::Result> ScanOdometry::Correct(const Scan& scan,
                                                          const Prediction& prediction,
                                                          const IcpOptions& options,
                                                          Belief& belief) {
  if (map.empty() || !lidars[scan.lidar].keyframe) {
    AddKeyframe(scan, options.metric, belief);
    return std::nullopt;
  }
  Result result = Match(scan, prediction, options, belief);
  failed_s = result.shift ? 0 : failed_s + scan.span_s;
  const Pose2 moved =
      Between(*lidars[scan.lidar].keyframe, Between(belief.keyframe(), belief.pose()));
  const double spacing =
      result.score < kScanOdometry.changing_score ? kScanOdometry.changing_spacing : 1;
  if (failed_s >= kScanOdometry.start_over_s) {
    *this = {};
    AddKeyframe(scan, options.metric, belief);
  } else if (result.shift && (Distance(moved, {}) > spacing * options.keyframe_distance_m ||
                              std::abs(moved.yaw) > spacing * options.keyframe_angle_rad)) {
    AddKeyframe(scan, options.metric, belief);
  }
  return result;
}

ScanOdometry::Result ScanOdometry::Match(const Scan& scan, const Prediction& prediction,
                                         const IcpOptions& options, Belief& belief) {
  const Pose2 keyframe = belief.keyframe();
  double& usual_score = lidars[scan.lidar].usual_score;
  const PooledVector<Beam> beams = Thinned(scan.unused);
  const IcpFitter fitter(map, keyframe, beams, options);
  Prediction relative = prediction;
  relative.pose = belief.pose();
  RelativeCovariance(belief, relative.covariance);
  const Matrix3 uncertainty = relative.covariance + kFitSlack;
  ScanFit fit = fitter.Fit(relative.pose, uncertainty);
  Vector3 jump = Vector3::Zero();
  const double to_jump = kScanOdometry.least_share_to_jump *
                         std::ranges::max(lidars, {}, &Lidar::usual_score).usual_score;
  // A fit with too few pairs scores nothing, though all of those may have agreed.
  const double per_beam = 1 / static_cast<double>(std::max<std::size_t>(beams.size(), 1));
  const double first_score = std::max(fit.score, (kFewestReturns - 1) * per_beam);
  // A few beams are little evidence, whatever their share.
  const double per_variance = std::max(kScanOdometry.margin_per_variance, per_beam / 2);
  for (const ScanFit& other : FitFromOtherStarts(fitter, relative, fit.score, usual_score)) {
    const Vector3 away = Minus(other.pose, relative.pose);
    const double margin =
        scan.leads
            ? 0
            : std::min(kScanOdometry.margin_per_variance * away.dot(uncertainty.inverse() * away),
                       kScanOdometry.most_margin);
    const double stray = per_variance * Straying(other.pose, relative);
    if (other.score < std::max({to_jump, first_score + std::max(margin, stray),
                                fit.score + kMultiStart.margin / 4}))
      continue;
    fit = other;
    // Along a corridor one start is as good as another, and the odometry stands.
    const Matrix3& information = fit.evidence.information;
    jump = BestShift({information, information * away}, Matrix3::Identity());
    fit.evidence.gradient += information * (away - jump);
    fit.pose = Plus(relative.pose, jump);
  }
  const bool has_matched = fit.score >= std::max(kScanOdometry.least_score,
                                                 kScanOdometry.least_share_of_usual * usual_score);
  if (!has_matched) return {fit.score};
  const Vector3 shift = Minus(fit.pose, relative.pose);
  if (!scan.corrects) return {fit.score, std::nullopt, shift};
  if (!jump.isZero(0)) belief.Disturb(jump, jump * jump.transpose() + kJumpSpread);
  if (!clone_has_map_noise) {
    // All matches to this map share its noise, so it is as if the keyframe had stood elsewhere.
    const Matrix3 back = CarriedError(belief.pose(), keyframe);
    const Matrix3 noise = back * fit.shared * back.transpose();
    belief.covariance.block<3, 3>(Belief::kKeyframe, Belief::kKeyframe) +=
        (noise + noise.transpose()) / 2;
    clone_has_map_noise = true;
  }
  Update update = {.jump = jump};
  const Belief::Columns3 cross = RelativeCovariance(belief, update.predicted);
  const Matrix3 to_pose = CarriedError(keyframe, belief.pose());
  update.correction =
      belief.Correct(cross, update.predicted, GuardWeakDirection(fit.evidence, update.predicted));
  HoldKeyframe(cross.middleRows<3>(Belief::kKeyframe), to_pose, update.correction, belief);
  FollowScore(fit.score, scan.span_s, usual_score);
  return {fit.score, update, shift};
}

void ScanOdometry::AddKeyframe(const Scan& scan, IcpMetric metric, Belief& belief) {
  const Pose2 old_from_new = map.empty() ? Pose2{} : Between(belief.keyframe(), belief.pose());
  map = map.Advanced(old_from_new, ExtractSegments(scan.beams, metric == IcpMetric::kPointToPoint));
  for (Lidar& lidar : lidars) {
    if (lidar.keyframe) lidar.keyframe = Between(old_from_new, *lidar.keyframe);
  }
  lidars[scan.lidar].keyframe = Pose2{};
  belief.CloneKeyframe();
  clone_has_map_noise = false;
}

}  // namespace rumbo
