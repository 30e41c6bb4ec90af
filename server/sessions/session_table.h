#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <limits>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "server/sessions/session.h"

namespace rumbo::server {

// The sessions that this server has in memory, by their robots' ids. Thread-safe.
class SessionTable {
 public:
  // Null if there is none.
  std::shared_ptr<Session> Find(const std::string& robot_id) const;

  // In the order of their ids, starting after the one given.
  std::vector<std::shared_ptr<Session>> List(
      const std::string& after = "",
      std::size_t most = std::numeric_limits<std::size_t>::max()) const;

  std::size_t size() const;
  // Rises whenever a session leaves.
  std::uint64_t removals() const { return removals_; }

  // Hold this to claim a robot in the store, or to change its entry here.
  std::mutex& MutexFor(const std::string& robot_id);
  void Put(const std::shared_ptr<Session>& session);
  void Remove(const Session& session);

  // From here on, no stream is to be opened.
  void Stop() { stopped_ = true; }
  bool stopped() const { return stopped_; }

 private:
  mutable std::mutex mutex_;
  std::map<std::string, std::shared_ptr<Session>> sessions_;
  std::array<std::mutex, 256> robot_mutexes_;
  std::atomic<std::uint64_t> removals_ = 0;
  std::atomic<bool> stopped_ = false;
};

absl::Status ServerStopping();

}  // namespace rumbo::server
