#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <limits>
#include <map>
#include <memory>
#include <mutex>
#include <set>
#include <string>
#include <vector>

#include "server/session/session.h"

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
  // A robot whose link has only dropped keeps its place for some seconds.
  void Remove(const Session& session, bool keeps_place = false);
  void GiveUpPlace(const std::string& robot_id);
  bool HasPlace(const std::string& robot_id);
  // Holds a place for a robot while it is opened, so that robots that open at the same time cannot
  // exceed `most`. Returns false if there is no room. `Put` fills the place, and `Release` frees it
  // if the opening failed.
  bool Reserve(const std::string& robot_id, std::size_t most);
  void Release(const std::string& robot_id);

  // No stream is opened while it is drained, or once it is stopping.
  void Stop() { stopped_ = true; }
  void SetDrained(bool is_drained) { drained_ = is_drained; }
  absl::Status CheckServing() const;
  // Waits for the opens that are under way.
  void AwaitOpens();

 private:
  bool HasPlaceLocked(const std::string& robot_id);

  mutable std::mutex mutex_;
  std::map<std::string, std::shared_ptr<Session>> sessions_;
  std::map<std::string, Clock::time_point> kept_places_;  // Since when.
  std::set<std::string> reserved_;
  std::array<std::mutex, 256> robot_mutexes_;
  std::atomic<std::uint64_t> removals_ = 0;
  std::atomic<bool> stopped_ = false;
  std::atomic<bool> drained_ = false;
};

}  // namespace rumbo::server
