// The side of a session that tells operators what becomes of its robot.

#include <utility>

#include "server/sessions/session.h"

namespace rumbo::server {
namespace {

FleetEvent EventOf(EventKind kind, const SessionConfig& config, const Estimate& where,
                   std::string detail) {
  FleetEvent event = {kind, 0,  config.robot_id,  config.map_id, config.map_version,
                      {},   "", std::move(detail)};
  if (where.status != TrackingStatus::kSearching && config.build_map_id.empty())
    event.pose = where.map_from_robot;
  return event;
}

}  // namespace

void Session::Report(EventKind kind, std::string detail, std::string caller) const {
  std::unique_lock lock(mutex_);
  FleetEvent event = EventOf(kind, config_, published_.estimate, std::move(detail));
  lock.unlock();
  event.caller = std::move(caller);
  events_.Add(std::move(event));
}

void Session::ReportNews(EventKind kind, const Estimate& where, std::string detail) {
  if (!is_sent_again_) events_.Add(EventOf(kind, config_, where, std::move(detail)));
}

void Session::ReportStatus(const Estimate& estimate) {
  const bool was_lost = std::exchange(is_lost_, estimate.status == TrackingStatus::kLost);
  if (is_lost_ && !was_lost) ReportNews(EventKind::kLost, last_placed_);
  if (estimate.status == TrackingStatus::kTracking && std::exchange(is_missing_, false))
    ReportNews(EventKind::kFound, estimate);
  if (HasPose(estimate.status)) {
    last_placed_ = estimate;
  } else {
    is_missing_ = true;
  }
}

}  // namespace rumbo::server
