#include "core/monitor/integrity.h"

#include <algorithm>

namespace rumbo {

namespace {

bool IsWithin(const Estimate& estimate, const TrackingLimit& limit) {
  return estimate.bound_m <= limit.bound_m && estimate.bound_rad <= limit.bound_rad;
}

}  // namespace

Estimate Judged(Estimate estimate, const Integrity& integrity, const TrackingLimit& limit) {
  constexpr IntegrityParams kParams;
  if (!integrity.has_pose || integrity.is_outweighed) {
    estimate.status = integrity.has_pose ? TrackingStatus::kLost : TrackingStatus::kSearching;
    estimate.covariance = kAnywhere;
    return estimate;
  }
  if (!integrity.may_be_anywhere) {
    const Covariance3& c = estimate.covariance;
    const double major_m2 = (c.xx + c.yy) / 2 + Norm((c.xx - c.yy) / 2, c.xy);
    estimate.bound_m = std::min(
        kParams.unseen_m + std::max(integrity.separation[0] + kParams.sigmas * std::sqrt(major_m2),
                                    integrity.pull_m),
        kUnboundedM);
    estimate.bound_rad = std::min(
        integrity.separation[1] + Norm(kParams.unseen_rad, kParams.sigmas * std::sqrt(c.yawyaw)),
        kPi);
  }
  const bool is_tracking = integrity.is_measured && IsWithin(estimate, limit);
  estimate.status = is_tracking ? TrackingStatus::kTracking : TrackingStatus::kDeadReckoning;
  return estimate;
}

Estimate CarriedOn(Estimate estimate, const Estimate& judged, const TrackingLimit& limit) {
  const auto growth = [](double variance, double before) {
    return IntegrityParams().sigmas * std::max(0.0, std::sqrt(variance) - std::sqrt(before));
  };
  const Covariance3& now = estimate.covariance;
  const Covariance3& then = judged.covariance;
  estimate.bound_m = std::min(
      kUnboundedM, judged.bound_m + growth(now.xx + now.yy, then.xx + then.yy) +
                       judged.bound_rad * Distance(estimate.map_from_robot, judged.map_from_robot));
  estimate.bound_rad = std::min(kPi, judged.bound_rad + growth(now.yawyaw, then.yawyaw));
  // An older server is TRACKING with no bound.
  if (estimate.status == TrackingStatus::kTracking && IsWithin(judged, limit) &&
      !IsWithin(estimate, limit))
    estimate.status = TrackingStatus::kDeadReckoning;
  return estimate;
}

}  // namespace rumbo
