// The side of a session that faces its map.

#include <utility>

#include "absl/strings/str_cat.h"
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
  if (!offer || offer->from != map_.prepared || !config_.follow_latest_map) return;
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

void Session::Switch(const MapSwitch& change, const Destination& to, SessionConfig config) {
  const bool builds = change.purpose == MapSwitch::Purpose::kStartMapping;
  if (!Jumps(config_, change) && (!builds || drive_->draft_id() == to.draft.id)) {
    if (drive_) drive_->SetStopped(!builds);
    NoteMap(std::move(config), map_);
    return;
  }
  const Estimate now = Current();
  const Draft& draft = to.draft.draft;
  EndDrive();
  if (builds) {
    const bool is_on_base = now.status == TrackingStatus::kTracking &&
                            config_.map_id == draft.base_map_id &&
                            config_.map_version == draft.base_version;
    const auto own =
        is_on_base ? std::optional(PoseReset{now.map_from_robot, now.covariance}) : std::nullopt;
    drive_ = SessionDrive::Begin(config, to.draft, change.pose ? change.pose : own, localizer_);
  } else {
    localizer_.ChangeMap(to.map.prepared, change.pose);
  }
  NoteMap(std::move(config), to.map);
  ReportNews(EventKind::kMapChanged, Current(),
             builds ? absl::StrCat("the robot adds to the draft of \"", change.map_id, "\"")
                    : "the robot asked for this map");
}

Session::InDraft Session::in_draft() const {
  const std::scoped_lock lock(mutex_);
  return in_draft_;
}

void Session::Offer(DraftNews news) {
  const std::scoped_lock lock(mutex_);
  if (!news_ || !news_->ending || news_->drive != news.drive)
    news_ = std::make_unique<DraftNews>(std::move(news));
}

void Session::TakeNews() {
  std::unique_lock lock(mutex_);
  const std::unique_ptr<DraftNews> news = std::move(news_);
  lock.unlock();
  if (!news || !drive_ || news->drive != drive_->name()) return;
  const auto tell = [this](NoticeReason reason, std::string detail) {
    notices_.push_back({.reason = reason,
                        .count = 1,
                        .stamp = totals_.estimate.stamp,
                        .detail = std::move(detail)});
    ReportNews(EventKind::kMapChanged, Current(), notices_.back().detail);
  };
  if (!news->ending) {
    if (auto detail = drive_->Hear(*news, localizer_))
      tell(NoticeReason::kOverLimit, *std::move(detail));
    return;
  }
  const MapVersion& map = news->ending->map;
  const MapSwitch change = {map.info.map_id, 0,
                            drive_->PoseAfter(*news->ending, localizer_.estimate())};
  drive_.reset();
  localizer_.ChangeMap(map.prepared, change.pose);
  NoteMap(After(config_, MapSwitch{change.map_id}).value_or(config_), map);
  tell(NoticeReason::kMapUpdated,
       absl::StrCat(news->ending->was_finished ? "the draft is finished" : "the draft is gone",
                    !map.prepared
                        ? ", and the robot goes on with no map"
                        : absl::StrCat(", and the robot is ", change.pose ? "" : "searched for ",
                                       "on version ", map.info.version)));
}

void Session::EndDrive() {
  if (!drive_) return;
  drive_->SetStopped(true);
  std::exchange(drive_, nullptr)->HandOver(edits_);
}

// After the filter has been changed.
void Session::NoteMap(SessionConfig config, MapVersion map) {
  if (recorder_) recorder_->Break();
  config.map_version = map.info.version;
  const std::scoped_lock lock(mutex_);
  config_ = std::move(config);
  std::swap(map_, map);
  in_draft_ =
      drive_ ? InDraft{config_.build_map_id, drive_->draft_id(), drive_->name()} : InDraft{};
  published_.estimate = Current();  // The old pose may not be on the new map.
  published_.mapping = frame().mapping;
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
