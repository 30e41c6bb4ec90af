#include "client/sdk/local_pose.h"

#include "core/monitor/integrity.h"

namespace rumbo {
namespace {

// An estimate that arrives later than this is passed over: the server is still catching up.
constexpr Stamp kLongestDelay = 2 * kSecond;
// A pose is no longer held to the map once its estimate is this old.
constexpr Stamp kFreshFor = kSecond;

// What the server will say before it has seen a reading.
Estimate Initial(const SessionConfig& config) {
  const bool placed = (config.start && !config.start->is_region()) ||
                      !config.build_map_id.empty() ||
                      (config.map_id.empty() && config.robot.fixes.empty());
  return {.status = placed ? TrackingStatus::kDeadReckoning : TrackingStatus::kSearching};
}

}  // namespace

LocalPose::LocalPose(const SessionConfig& config)
    : localizer_(config.robot, nullptr, config.start,
                 {.late_window = kLongestDelay, .sources = Sources::kOdometry}),
      limit_(config.robot.tracking),
      adopted_(Initial(config)),
      frame_{config.map_id, config.map_version},
      latest_status_(adopted_.status) {
  if (config.start && !config.map_id.empty()) localizer_.SetPose(*config.start);
}

void LocalPose::AddReading(const Reading& reading) {
  if (reading.is_observation() || reading.role() == ReadingRole::kFix) return;
  const auto notice = localizer_.Add(reading);
  if (!notice && reading.is_motion()) has_motion_ = true;
}

void LocalPose::AddEstimate(const Estimate& estimate, const PoseFrame& frame) {
  latest_status_ = estimate.status;
  if (has_motion_ && HasPose(estimate.status)) {
    if (estimate.stamp < localizer_.estimate().stamp - kLongestDelay) return;
    const auto notice =
        localizer_.Add({estimate.stamp, PoseReset{estimate.map_from_robot, estimate.covariance}});
    if (notice && notice->dropped()) {
      // A second estimate for the same moment follows a late scan. It waits for the next one.
      return;
    }
  }
  adopted_ = estimate;
  frame_ = frame;
}

void LocalPose::Jump(const SessionConfig& after) {
  if (after.start) {
    localizer_.SetPose(*after.start);
    adopted_.map_from_robot = after.start->map_from_robot;
  }
  frame_ = {after.map_id, after.map_version};
  latest_status_ = adopted_.status = Initial(after).status;
  adopted_.covariance = HasPose(latest_status_) ? localizer_.estimate().covariance : kAnywhere;
  adopted_.match_score = 0;
  adopted_.bound_m = kUnboundedM;
  adopted_.bound_rad = kPi;
  ++adopted_.epoch;
}

Estimate LocalPose::Current() const {
  if (!has_motion_ && adopted_.stamp != 0) return adopted_;
  Estimate estimate = localizer_.estimate();
  estimate.status = HasPose(latest_status_) ? adopted_.status : latest_status_;
  estimate.epoch = adopted_.epoch;
  estimate.match_score = adopted_.match_score;
  if (!HasPose(estimate.status)) estimate.covariance = kAnywhere;
  if (estimate.status == TrackingStatus::kTracking &&
      std::abs(estimate.stamp - adopted_.stamp) > kFreshFor) {
    estimate.status = TrackingStatus::kDeadReckoning;
  }
  return CarriedOn(estimate, HasPose(estimate.status) ? adopted_ : Estimate{}, limit_);
}

}  // namespace rumbo
