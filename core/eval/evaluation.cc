#include "core/eval/evaluation.h"

#include <Eigen/LU>
#include <algorithm>
#include <limits>

#include "core/fixes/fix_aligner.h"
#include "core/geometry/matrices.h"

namespace rumbo {
namespace {

constexpr Stamp kMaxGap = 250 * kMillisecond;
constexpr double kWrongM = 0.5;

template <int kSize>
double Nees(const Vector3& error, const Covariance3& covariance) {
  const Eigen::Matrix<double, kSize, kSize> part =
      ToMatrix(covariance).topLeftCorner<kSize, kSize>();
  if (!(covariance.xx > 0 && part.determinant() > 0)) {
    return std::numeric_limits<double>::infinity();
  }
  return error.head<kSize>().dot(part.inverse() * error.head<kSize>());
}

void AddRelativeErrors(std::span<const PosePair> pairs, Evaluation& result) {
  std::vector<double> path_m = {0};
  for (std::size_t i = 1; i < pairs.size(); ++i) {
    path_m.push_back(path_m.back() + Distance(pairs[i - 1].reference, pairs[i].reference));
  }
  std::vector<double> position_m;
  std::vector<double> yaw_rad;
  std::vector<double> percent;
  for (std::size_t i = 0, j = 0; i < pairs.size(); ++i) {
    while (j < pairs.size() && path_m[j] < path_m[i] + Evaluation::kStretchM) ++j;
    if (j == pairs.size()) break;
    const Vector3 error = Minus(Between(pairs[i].estimate.pose, pairs[j].estimate.pose),
                                Between(pairs[i].reference, pairs[j].reference));
    position_m.push_back(error.head<2>().norm());
    yaw_rad.push_back(std::abs(error.z()));
    percent.push_back(100 * position_m.back() / (path_m[j] - path_m[i]));
  }
  result.relative_position_m = Summarize(position_m);
  result.relative_yaw_rad = Summarize(yaw_rad);
  result.drift_percent = Summarize(percent);
}

void AddBounds(std::span<const PosePair> pairs, Evaluation& result) {
  std::vector<double> bound_m;
  std::vector<double> bound_rad;
  double beyond = 0;
  for (const auto& [estimate, reference] : pairs) {
    if (!estimate.bound_m || (estimate.status && !HasPose(*estimate.status))) continue;
    bound_m.push_back(*estimate.bound_m);
    if (estimate.bound_rad) bound_rad.push_back(*estimate.bound_rad);
    const Vector3 error = Minus(estimate.pose, reference);
    if (error.head<2>().norm() > *estimate.bound_m ||
        std::abs(error.z()) > estimate.bound_rad.value_or(kPi))
      ++beyond;
  }
  result.beyond_bound = beyond / static_cast<double>(std::max<std::size_t>(bound_m.size(), 1));
  result.bound_m = Summarize(bound_m);
  result.bound_rad = Summarize(bound_rad);
}

}  // namespace

std::vector<PosePair> PairByTime(std::span<const TrackPoint> estimates,
                                 std::span<const TrackPoint> reference) {
  std::vector<PosePair> pairs;
  if (estimates.empty()) return pairs;
  for (const TrackPoint& truth : reference) {
    const auto next = std::ranges::lower_bound(estimates, truth.stamp, {}, &TrackPoint::stamp);
    const auto after = std::min(next, estimates.end() - 1);
    const auto before = after == estimates.begin() ? after : after - 1;
    const auto gap = [&truth](const TrackPoint& row) { return std::abs(row.stamp - truth.stamp); };
    TrackPoint estimate = gap(*before) <= gap(*after) ? *before : *after;
    if (gap(estimate) > kMaxGap) continue;
    const double span_s = ToSeconds(after->stamp - before->stamp);
    const double fraction = span_s > 0 ? ToSeconds(truth.stamp - before->stamp) / span_s : 0;
    estimate.pose = Interpolate(before->pose, after->pose, std::clamp(fraction, 0.0, 1.0));
    estimate.stamp = truth.stamp;
    pairs.push_back({estimate, truth.pose});
  }
  return pairs;
}

Pose2 Alignment(std::span<const PosePair> pairs) {
  if (pairs.empty()) return {};
  std::vector<FixAligner::Pair> positions;
  for (const PosePair& pair : pairs) positions.push_back({pair.estimate.pose, pair.reference});
  return FixAligner::Fit(positions).map_from_reckoning;
}

void Align(const Pose2& reference_from_estimates, std::span<PosePair> pairs) {
  for (PosePair& pair : pairs) {
    pair.estimate = {pair.estimate.stamp, reference_from_estimates * pair.estimate.pose};
  }
}

Evaluation Evaluate(std::span<const PosePair> all) {
  Evaluation result;
  std::vector<PosePair> pairs;
  std::ranges::copy_if(all, std::back_inserter(pairs), &PosePair::has_estimate);
  for (const auto& [estimate, reference] : all) {
    if (!estimate.status) continue;
    const double share =
        estimate.status == TrackingStatus::kTracking ? 1 / static_cast<double>(all.size()) : 0;
    result.tracking = result.tracking.value_or(0) + share;
    if (Distance(estimate.pose, reference) > kWrongM) result.tracking_but_wrong += share;
  }
  std::vector<double> position_m;
  std::vector<double> yaw_rad;
  std::vector<double> position_nees;
  std::vector<double> pose_nees;
  const double share = 1 / static_cast<double>(std::max<std::size_t>(pairs.size(), 1));
  for (const auto& [estimate, reference] : pairs) {
    const Vector3 error = Minus(estimate.pose, reference);
    result.final_m = error.head<2>().norm();
    position_m.push_back(result.final_m);
    yaw_rad.push_back(std::abs(error.z()));
    if (estimate.covariance) {
      position_nees.push_back(Nees<2>(error, *estimate.covariance));
      pose_nees.push_back(Nees<3>(error, *estimate.covariance));
      if (position_nees.back() <= kChiSquare2Dof95) result.inside_95 += share;
    }
  }
  result.position_m = Summarize(position_m);
  result.yaw_rad = Summarize(yaw_rad);
  result.position_nees = Summarize(position_nees);
  result.pose_nees = Summarize(pose_nees);
  AddRelativeErrors(pairs, result);
  AddBounds(pairs, result);
  return result;
}

}  // namespace rumbo
