#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/localizer.h"
#include "proto/types.h"
#include "server/metrics/metrics.h"
#include "server/sessions/map_catalog.h"

namespace rumbo::v1 {
class Batch;
class LocalizeResponse;
}  // namespace rumbo::v1

namespace rumbo::server {

using Clock = std::chrono::steady_clock;

inline double SecondsSince(Clock::time_point start) {
  return std::chrono::duration<double>(Clock::now() - start).count();
}

// The stream that feeds a session, as the session sees it.
class Feed {
 public:
  virtual ~Feed() = default;
  virtual void End(const absl::Status& why) = 0;
};

// One robot's filter, and the count of what went into it. It outlives its streams. Thread-safe.
class Session {
 public:
  Session(SessionConfig config, std::string run_id, const MapVersion& map, Metrics& metrics);

  const SessionConfig& config() const { return config_; }
  const std::string& run_id() const { return run_id_; }

  // Makes `feed` the one stream that may apply batches, and ends the one before. Fills in the
  // answer to its `open`.
  void Attach(const std::shared_ptr<Feed>& feed, v1::LocalizeResponse& response);
  void Detach(const Feed& feed);

  // Ends the stream, if there is one.
  void Close(const absl::Status& why);

  // Applies as much of a batch as suits the thread, and adds to the response. Returns whether it is
  // done. A serving thread stops where searching begins, and a searching one after each scan of it.
  enum class Thread { kServing, kSearching };
  absl::StatusOr<bool> Apply(const Feed& feed, const v1::Batch& batch, Thread thread,
                             v1::LocalizeResponse& response);

  absl::StatusOr<Estimate> SetPose(const PoseReset& pose);

  Estimate estimate() const;
  double idle_s() const;
  SessionInfo Describe() const;

 private:
  bool ApplyReadings(const v1::Batch& batch, Thread thread, v1::LocalizeResponse& response);
  void ApplyReading(const Reading& reading, v1::LocalizeResponse& response);
  void Publish();
  void Replace(const std::shared_ptr<Feed>& feed, const absl::Status& why);

  const SessionConfig config_;
  const std::string run_id_;
  Metrics& metrics_;

  // A searching thread may hold this for long, so only the filter's writers take it.
  std::mutex filter_mutex_;
  Localizer localizer_;
  SessionInfo totals_;
  // The batch in hand.
  std::uint64_t sequence_ = 0;
  int next_reading_ = 0;
  bool any_applied_ = false;
  std::vector<ReadingNotice> notices_;

  mutable std::mutex mutex_;
  SessionInfo published_;  // With no names or robot, which never change.
  bool searching_ = false;
  std::shared_ptr<Feed> feed_;
  Clock::time_point last_heard_ = Clock::now();
};

}  // namespace rumbo::server
