// The side of a session that faces its map.

#include <utility>

#include "absl/strings/str_cat.h"
#include "server/sessions/recorder.h"
#include "server/sessions/session.h"

namespace rumbo::server {

Session::OnMap Session::on_map() const {
  const std::scoped_lock lock(mutex_);
  return {map_, config_.follow_latest_map, offer_ ? offer_->to : MapVersion{}};
}

void Session::Offer(MapOffer offer) {
  const std::scoped_lock lock(mutex_);
  offer_ = std::make_unique<MapOffer>(std::move(offer));
}

void Session::TakeOffer() {
  std::unique_lock lock(mutex_);
  const std::unique_ptr<MapOffer> offer = std::move(offer_);
  lock.unlock();
  if (offer->from != map_.prepared || !config_.follow_latest_map) return;
  localizer_.UpdateMap(offer->to.prepared, offer->new_from_old);
  const char* frame = "whose frame may differ, so the robot is searched for";
  if (offer->new_from_old)
    frame = *offer->new_from_old == Pose2{} ? "in the same frame"
                                            : "whose frame has moved, and the pose with it";
  notices_.push_back(
      {.reason = NoticeReason::kMapUpdated,
       .count = 1,
       .stamp = totals_.estimate.stamp,
       .detail = absl::StrCat("the map is now version ", offer->to.info.version, ", ", frame)});
  NoteMap(config_, offer->to);
  ReportNews(EventKind::kMapChanged, localizer_.estimate(), notices_.back().detail);
}

// After the filter has been changed.
void Session::NoteMap(SessionConfig config, MapVersion map) {
  if (recorder_) recorder_->Break();
  config.map_version = map.info.version;
  const std::scoped_lock lock(mutex_);
  config_ = std::move(config);
  std::swap(map_, map);
  published_.estimate = localizer_.estimate();  // The old pose may not be on the new map.
  scan_ = {};
  urgent_ = true;
}

// A robot with a fault may see the site wrongly.
void Session::KeepWitness() {
  if (!map_.info.grid || !totals_.diagnoses.empty() || !witness_filter_.Takes(new_scan_.estimate))
    return;
  auto witness = std::make_unique<Witness>(
      Witness{new_scan_, config_.robot.lidars[new_scan_.scan.lidar], map_});
  const std::scoped_lock lock(mutex_);
  witness_.swap(witness);
}

std::unique_ptr<Session::Witness> Session::TakeWitness() {
  const std::scoped_lock lock(mutex_);
  return std::move(witness_);
}

}  // namespace rumbo::server
