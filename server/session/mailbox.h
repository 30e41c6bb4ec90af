#pragma once

#include <algorithm>
#include <atomic>
#include <mutex>
#include <optional>
#include <utility>
#include <vector>

#include "server/drafts/session_drive.h"

namespace rumbo::server {

// Makes a session move to another version, if it is still on `from`. See Localizer::UpdateMap.
struct MapOffer {
  std::shared_ptr<const PreparedMap> from;
  MapVersion to;
  std::optional<Pose2> new_from_old;
};

// What other threads leave for a session, to take between two batches. Thread-safe.
class Mailbox {
 public:
  struct Mail {
    std::optional<MapOffer> offer;
    std::optional<DraftNews> news;
    std::string trouble;  // Why it must stay on its version.
  };

  bool has_mail() const { return has_mail_; }
  Mail Take() {
    const std::scoped_lock lock(mutex_);
    has_mail_ = false;
    return std::exchange(mail_, {});
  }
  std::optional<MapOffer> offer() const {
    const std::scoped_lock lock(mutex_);
    return mail_.offer;
  }

  // Nothing withdraws the last.
  void Put(std::optional<MapOffer> offer) {
    const std::scoped_lock lock(mutex_);
    mail_.offer.swap(offer);
    has_mail_ = true;
  }
  // The end of a draft is not overwritten.
  void Put(DraftNews news) {
    const std::scoped_lock lock(mutex_);
    if (!mail_.news || !mail_.news->ending || mail_.news->drive != news.drive)
      mail_.news = std::move(news);
    has_mail_ = true;
  }

  // An empty cause ends it. Only the first is passed on.
  void SetBehind(const std::string& cause) {
    if (is_behind_.exchange(!cause.empty()) || cause.empty()) return;
    const std::scoped_lock lock(mutex_);
    mail_.trouble = cause;
    has_mail_ = true;
  }
  bool is_behind() const { return is_behind_; }

  // The version of each floor to search next.
  void PutFloor(MapVersion floor) {
    const std::scoped_lock lock(mutex_);
    const auto same = std::ranges::find_if(floors_, [&floor](const MapVersion& each) {
      return each.info.map_id == floor.info.map_id;
    });
    std::swap(same == floors_.end() ? floors_.emplace_back() : *same, floor);
  }
  std::vector<MapVersion> floors() const {
    const std::scoped_lock lock(mutex_);
    return floors_;
  }

 private:
  std::atomic<bool> has_mail_ = false;
  std::atomic<bool> is_behind_ = false;
  mutable std::mutex mutex_;
  Mail mail_;
  std::vector<MapVersion> floors_;
};

}  // namespace rumbo::server
