#pragma once

#include <memory>
#include <mutex>

#include "absl/status/status.h"
#include "server/allowance.h"
#include "server/session/ledger.h"

namespace rumbo::server {

// The stream that feeds a session, as the session sees it.
class Feed {
 public:
  virtual ~Feed() = default;
  virtual void End(const absl::Status& why) = 0;
  // Ends it if its caller may no longer feed the session.
  virtual void CheckAccess() {}
};

absl::Status Superseded();

// Holds the one stream that may apply batches to a session, and knows when it last did.
// Thread-safe.
class FeedSlot {
 public:
  FeedSlot(Ledger& ledger, double readings_per_s)
      : ledger_(ledger), readings_per_s_(readings_per_s), allowance_(readings_per_s) {}

  // Ends the one before. `feed` may be null.
  void Replace(const std::shared_ptr<Feed>& feed, const absl::Status& why);
  // Returns false if it was not the one.
  bool Remove(const Feed& feed);
  std::shared_ptr<Feed> feed() const;

  // For each slice of a batch. Only the first has `readings` to count.
  absl::Status Admit(const Feed& feed, std::optional<int> readings);

  struct State {
    bool is_connected = false;
    double idle_s = 0;
    bool has_flooded = false;

    bool is_stale() const;
  };
  State state() const;
  // Whether it has become stale, or has ceased to be while connected, since the last call.
  bool HasStalenessChanged();

 private:
  Ledger& ledger_;
  const double readings_per_s_;
  mutable std::mutex mutex_;
  std::shared_ptr<Feed> feed_;
  Clock::time_point last_heard_ = Clock::now();
  Allowance allowance_;
  bool was_stale_ = false;
};

}  // namespace rumbo::server
