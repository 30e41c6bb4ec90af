#pragma once

#include <memory>
#include <utility>
#include <vector>

#include "client/cli/backend.h"
#include "core/base/status_macros.h"
#include "core/eval/evaluation.h"

namespace rumbo::cli {

// A session whose whole trajectory is kept, for scoring.
class TrackedSession {
 public:
  TrackedSession() = default;
  TrackedSession(const TrackedSession&) = delete;
  TrackedSession& operator=(const TrackedSession&) = delete;

  absl::Status Open(const Backend& backend, SessionConfig config, bool live = false) {
    config.estimate_every_reading = true;
    const auto keep = [this](const Estimate& estimate) { Extend(track_, estimate); };
    RUMBO_ASSIGN_OR_RETURN(client_, backend.Open(config, {.on_estimate = keep}, live));
    return absl::OkStatus();
  }

  absl::Status Send(Reading reading) const { return client_->Send(std::move(reading)); }
  absl::Status Flush() const { return client_->Flush(kPatience); }

  const RobotClient& client() const { return *client_; }

  // Only after Flush.
  const std::vector<TrackPoint>& track() const { return track_; }

 private:
  std::vector<TrackPoint> track_;
  std::unique_ptr<RobotClient> client_;
};

}  // namespace rumbo::cli
