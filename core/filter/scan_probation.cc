#include "core/filter/scan_probation.h"

#include <algorithm>

#include "core/filter/agreement.h"
#include "core/filter/multi_start_fit.h"
#include "core/grid/field_matcher.h"
#include "core/search/search_step.h"

namespace rumbo {

void ScanProbation::Begin(const Doubt& doubt) {
  doubts_mount = doubt.of_mount || (doubts_mount && runs());
  owed_m = kScanProbation.travel_m;
  driven_m = 0;
  if (doubt.needs_turn) owed_rad = kScanProbation.turn_rad;
}

void ScanProbation::Excuse() {
  if (!runs() || (!doubts_mount && driven_m < kScanProbation.excused_m)) *this = {};
}

bool ScanProbation::NoteShift(const Vector3& shift, double since_fix_s, bool trusts_wheels) {
  const auto size = [this] {
    return std::max(slip.head<2>().norm() / kScanProbation.slip_m,
                    std::abs(slip.z()) / kScanProbation.slip_rad);
  };
  const bool counts = trusts_wheels || size() > kScanProbation.begun_share;
  slip = counts ? Vector3(slip / (1 + since_fix_s / kScanProbation.slip_memory_s) + shift)
                : Vector3::Zero();
  return size() > 1;
}

void ScanProbation::Add(const Twist2& others, const Twist2& scans) {
  if (!runs()) return;
  driven_m += Norm(scans.x, scans.y);
  const auto pay = [](double& owed, double motion, bool agrees, double most) {
    owed = std::clamp(owed + (agrees ? -motion : motion), 0.0, most);
  };
  // A wheel that has stalled still tells the direction.
  const double askew_rad = WrapAngle(std::atan2(scans.y, scans.x) - std::atan2(others.y, others.x));
  pay(owed_m, std::min(Norm(others.x, others.y), Norm(scans.x, scans.y)),
      std::abs(askew_rad) < kAgreement.least_mount_error_rad, kScanProbation.travel_m);
  const double larger_rad = std::max(std::abs(others.yaw), std::abs(scans.yaw));
  const bool agrees = std::abs(others.yaw - scans.yaw) <= kAgreement.differing_share * larger_rad;
  if (larger_rad > kAgreement.turn_rad.noise / 2)
    pay(owed_rad, larger_rad, agrees, kScanProbation.turn_rad);
}

std::optional<ScanProbation::Doubt> DoubtOfMount(const ScanOnGrid& scan, const Pose2& pose) {
  constexpr MultiStartParams kStarts;
  const Matrix3 spread = ToMatrix(Covariance3::FromSigmas(kStarts.spread_m, kStarts.spread_rad));
  const Point2 lidar = scan.points.origin;
  ScanPoints mirrored = scan.points;
  for (float& y : mirrored.y) y = static_cast<float>(2 * lidar.y) - y;
  for (const bool is_mirrored : {true, false}) {
    const FieldMatcher matcher(
        {scan.grid, scan.field, is_mirrored ? mirrored : scan.points, scan.lidar, scan.kernels});
    for (int i = 0; i * kStarts.turn_rad < 2 * kPi; ++i) {
      const Pose2 start =
          pose * Pose2{lidar.x, lidar.y, i * kStarts.turn_rad} * Pose2{-lidar.x, -lidar.y, 0};
      const Pose2 fitted = matcher.Fit(start, spread).pose;
      const bool is_other = is_mirrored || std::abs(WrapAngle(fitted.yaw - pose.yaw)) >
                                               kAgreement.least_mount_error_rad;
      const Pose2 on_robot = {lidar.x, lidar.y, 0};
      const bool is_in_place = Distance(fitted * on_robot, pose * on_robot) < kScanProbation.slip_m;
      if (is_other && is_in_place && CostOf(matcher.Audit(fitted)) < kScanProbation.remounted_cost)
        return ScanProbation::Doubt{.of_mount = true, .needs_turn = is_mirrored};
    }
  }
  return std::nullopt;
}

}  // namespace rumbo
