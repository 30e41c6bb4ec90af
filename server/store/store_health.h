#pragma once

#include <mutex>
#include <optional>

#include "absl/status/status.h"
#include "server/clock.h"
#include "server/metrics/metrics.h"

namespace rumbo::server {

// Whether the store takes writes. Tells the logs and the metrics when that changes. Thread-safe.
class StoreHealth {
 public:
  explicit StoreHealth(Metrics& metrics) : metrics_(metrics) {}

  // How a write went.
  void Note(const absl::Status& status);

  // Zero while it is up.
  double seconds_down() const;

 private:
  Metrics& metrics_;
  mutable std::mutex mutex_;
  std::optional<Clock::time_point> down_since_;
};

}  // namespace rumbo::server
