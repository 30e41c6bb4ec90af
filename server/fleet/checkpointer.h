#pragma once

#include <memory>
#include <mutex>
#include <span>
#include <thread>

#include "server/site.h"

namespace rumbo::server {

// Writes the sessions' checkpoints in groups, and the events, on a thread of its own. It drops a
// session from memory once its robot has gone and all is saved, or once another server has claimed
// it.
class Checkpointer {
 public:
  explicit Checkpointer(Site& site);

  // Saves these now. Returns how many had been claimed by another server; the caller holds no
  // robot's mutex.
  absl::StatusOr<int> Save(std::span<const std::shared_ptr<Session>> sessions);

 private:
  void Run(const std::stop_token& stop);
  void Round(double tick_s);
  absl::StatusOr<int> SaveGroup(std::span<const std::shared_ptr<Session>> sessions);
  absl::Status ClaimLate(Session& session);
  void Evict(Session& session, std::uint64_t fence);

  Site& site_;
  std::mutex writing_;  // So that a session's writes reach the store in order.
  std::jthread thread_;
};

}  // namespace rumbo::server
