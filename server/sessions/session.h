#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <mutex>
#include <string>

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

  absl::Status Apply(const Feed& feed, const v1::Batch& batch, v1::LocalizeResponse& response);
  absl::StatusOr<Estimate> SetPose(const PoseReset& pose);

  Estimate estimate() const;
  double idle_s() const;
  SessionInfo Describe() const;

 private:
  void ApplyReadings(const v1::Batch& batch, v1::LocalizeResponse& response);
  void Replace(const std::shared_ptr<Feed>& feed, const absl::Status& why);

  const SessionConfig config_;
  const std::string run_id_;
  const std::uint64_t map_version_;
  Metrics& metrics_;

  mutable std::mutex mutex_;
  Localizer localizer_;
  std::shared_ptr<Feed> feed_;
  Clock::time_point last_heard_ = Clock::now();
  std::uint64_t applied_sequence_ = 0;
  std::uint64_t readings_applied_ = 0;
  std::uint64_t readings_dropped_ = 0;
  std::uint64_t matches_failed_ = 0;
};

}  // namespace rumbo::server
