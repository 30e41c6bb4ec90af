#include "server/session/bulletin.h"

#include <utility>

namespace rumbo::server {

void Bulletin::Post(const SessionInfo& info, PlacedScan& scan, std::optional<Setting> setting) {
  const std::scoped_lock lock(mutex_);
  info_ = info;
  if (setting) std::swap(setting_, *setting);
  if (setting || scan.estimate.stamp != 0) scan_ = std::exchange(scan, {});
}

SessionInfo Bulletin::info() const {
  const std::scoped_lock lock(mutex_);
  SessionInfo info = info_;
  info.robot_id = setting_.config.robot_id;
  info.robot = setting_.config.robot;
  info.map_id = setting_.config.map_id;
  info.map_version = setting_.map.info.version;
  info.map_digest = setting_.map.info.digest;
  return info;
}

std::uint64_t Bulletin::applied_sequence() const {
  const std::scoped_lock lock(mutex_);
  return info_.applied_sequence;
}

OnMap Bulletin::on_map() const {
  const std::scoped_lock lock(mutex_);
  return {setting_.map, setting_.config.follow_latest_map, setting_.config.floor_map_ids};
}

InDraft Bulletin::in_draft() const {
  const std::scoped_lock lock(mutex_);
  return setting_.in_draft;
}

PlacedScan Bulletin::scan() const {
  const std::scoped_lock lock(mutex_);
  return scan_;
}

}  // namespace rumbo::server
