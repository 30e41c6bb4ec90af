#include "server/sessions/session_table.h"

namespace rumbo::server {

absl::Status ServerStopping() { return absl::UnavailableError("the server is stopping"); }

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
  sessions_[session->robot_id()] = session;
}

// Only if a newer session has not taken its place.
void SessionTable::Remove(const Session& session) {
  const std::scoped_lock lock(mutex_);
  const auto found = sessions_.find(session.robot_id());
  if (found == sessions_.end() || found->second.get() != &session) return;
  ++removals_;
  sessions_.erase(found);
}

}  // namespace rumbo::server
