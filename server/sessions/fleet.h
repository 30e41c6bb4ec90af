#pragma once

#include <functional>
#include <mutex>
#include <string>
#include <vector>

#include "server/sessions/checkpointer.h"
#include "server/sessions/opener.h"

namespace rumbo::server {

// All robots: those in this server's memory, and those that the store knows of. Each call may wait
// on the store. Thread-safe.
class Fleet {
 public:
  Fleet(Site& site, Opener& opener, Checkpointer& checkpointer)
      : site_(site), opener_(opener), checkpointer_(checkpointer) {}

  absl::StatusOr<SessionInfo> Get(const std::string& robot_id) const;

  // In the order of their ids, starting after the one given.
  absl::StatusOr<std::vector<SessionInfo>> List(const std::string& after, std::size_t most) const;

  // The same for all, for those who ask often: what comes from the store may be a period old, or
  // from before it went down.
  std::vector<SessionInfo> Survey();

  // `caller` is for the event.
  absl::Status Close(const std::string& robot_id, const std::string& caller);
  absl::StatusOr<Estimate> SetPose(const std::string& robot_id, const PoseReset& pose,
                                   const std::string& caller);

  // Saves this server's sessions, and ends their streams. It must have stopped serving. Returns how
  // many.
  std::size_t LetAllGo(const std::string& caller);

  // Hands over the records of a recording's file, until `send` returns false.
  absl::Status SendRecording(const std::string& robot_id,
                             const std::function<bool(const std::string&)>& send);

 private:
  SessionInfo InfoOf(const std::string& robot_id, const std::string& summary) const;
  absl::StatusOr<std::vector<SessionInfo>> ListStored(const std::string& after,
                                                      std::size_t most) const;

  Site& site_;
  Opener& opener_;
  Checkpointer& checkpointer_;

  std::mutex survey_mutex_;
  std::vector<SessionInfo> stored_;
  Clock::time_point surveyed_;
  std::uint64_t surveyed_removals_ = 0;
};

}  // namespace rumbo::server
