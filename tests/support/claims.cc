#include "tests/support/claims.h"

#include <algorithm>
#include <utility>

namespace rumbo::test {

Claims ClaimsOf(Localizer localizer, const Recording& recording, Stamp from) {
  Claims claims;
  for (const Reading& reading : recording.readings) {
    const auto notice = localizer.Add(reading);
    if (notice && notice->reason == NoticeReason::kDiagnosis)
      claims.noticed.emplace_back(notice->detail);
    const Estimate estimate = localizer.estimate();
    if (estimate.stamp <= from || estimate.stamp > recording.truth.back().stamp) continue;
    const double span_s =
        std::min(ToSeconds(estimate.stamp - std::exchange(from, estimate.stamp)), 0.1);
    const Pose2 error = Between(recording.TruthAt(estimate.stamp), estimate.map_from_robot);
    const double off_m = Norm(error.x, error.y);
    const double off_rad = std::abs(WrapAngle(error.yaw));
    claims.last = estimate;
    claims.total_s += span_s;
    if (estimate.status == TrackingStatus::kLost) claims.lost_s += span_s;
    if (off_m > estimate.bound_m || off_rad > estimate.bound_rad) claims.beyond_s += span_s;
    if (estimate.status != TrackingStatus::kTracking) continue;
    claims.tracking_s += span_s;
    if (off_m > 0.5 || off_rad > kPi / 9) claims.wrong_s += span_s;
  }
  for (const Diagnosis& diagnosis : localizer.diagnoses())
    claims.diagnosed +=
        (claims.diagnosed.empty() ? "" : ", ") + diagnosis.sensor + " " + diagnosis.fault;
  claims.learned = localizer.calibration();
  return claims;
}

}  // namespace rumbo::test
