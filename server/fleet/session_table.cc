#include "server/fleet/session_table.h"

namespace rumbo::server {
namespace {

// Longer than a client takes to notice a dead link, and connect again.
constexpr double kPlaceKeptS = 10;

}  // namespace

absl::Status SessionTable::CheckServing() const {
  if (stopped_) return absl::UnavailableError("the server is stopping");
  return drained_ ? absl::UnavailableError("the server is drained") : absl::OkStatus();
}

void SessionTable::AwaitOpens() {
  for (std::mutex& mutex : robot_mutexes_) std::unique_lock(mutex).unlock();
}

void SessionTable::GiveUpPlace(const std::string& robot_id) {
  const std::scoped_lock lock(mutex_);
  kept_places_.erase(robot_id);
}

bool SessionTable::HasPlaceLocked(const std::string& robot_id) {
  std::erase_if(kept_places_,
                [](const auto& kept) { return SecondsSince(kept.second) > kPlaceKeptS; });
  return sessions_.contains(robot_id) || kept_places_.contains(robot_id);
}

bool SessionTable::HasPlace(const std::string& robot_id) {
  const std::scoped_lock lock(mutex_);
  return HasPlaceLocked(robot_id);
}

bool SessionTable::Reserve(const std::string& robot_id, std::size_t most) {
  const std::scoped_lock lock(mutex_);
  if (HasPlaceLocked(robot_id)) return true;
  if (sessions_.size() + kept_places_.size() + reserved_.size() >= most) return false;
  reserved_.insert(robot_id);
  return true;
}

void SessionTable::Release(const std::string& robot_id) {
  const std::scoped_lock lock(mutex_);
  reserved_.erase(robot_id);
}

std::shared_ptr<Session> SessionTable::Find(const std::string& robot_id) const {
  const std::scoped_lock lock(mutex_);
  const auto found = sessions_.find(robot_id);
  return found == sessions_.end() ? nullptr : found->second;
}

std::vector<std::shared_ptr<Session>> SessionTable::List(const std::string& after,
                                                         std::size_t most) const {
  const std::scoped_lock lock(mutex_);
  std::vector<std::shared_ptr<Session>> page;
  for (auto it = sessions_.upper_bound(after); it != sessions_.end() && page.size() < most; ++it) {
    page.push_back(it->second);
  }
  return page;
}

std::size_t SessionTable::size() const {
  const std::scoped_lock lock(mutex_);
  return sessions_.size();
}

std::mutex& SessionTable::MutexFor(const std::string& robot_id) {
  return robot_mutexes_[std::hash<std::string>()(robot_id) % robot_mutexes_.size()];
}

void SessionTable::Put(const std::shared_ptr<Session>& session) {
  const std::scoped_lock lock(mutex_);
  kept_places_.erase(session->robot_id());
  reserved_.erase(session->robot_id());
  sessions_[session->robot_id()] = session;
}

// Only if a newer session has not taken its place.
void SessionTable::Remove(const Session& session, bool keeps_place) {
  const std::scoped_lock lock(mutex_);
  const auto found = sessions_.find(session.robot_id());
  if (found == sessions_.end() || found->second.get() != &session) return;
  ++removals_;
  if (keeps_place) kept_places_[session.robot_id()] = Clock::now();
  sessions_.erase(found);
}

}  // namespace rumbo::server
