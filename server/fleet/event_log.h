#pragma once

#include <map>
#include <mutex>
#include <string>
#include <vector>

#include "proto/types.h"
#include "server/allowance.h"
#include "server/metrics/metrics.h"
#include "server/store/store.h"

namespace rumbo::server {

// Logs and counts events at once, and keeps them for the store. Each kind has a bound of its own,
// so that a flood of one pushes out no other, and so have the changes that callers make to maps.
// Thread-safe.
class EventLog {
 public:
  EventLog(Store& store, Metrics& metrics, std::size_t most_of_a_kind)
      : store_(store), metrics_(metrics), most_(most_of_a_kind) {}

  // Of the lists in the store.
  static std::vector<const char*> ListNames();

  // These do not wait for the store. They fill in the time.
  void Add(FleetEvent event);
  void AddMapChange(const MapInfo& map, const std::string& caller, const std::string& detail);

  // What cannot be written is kept for the next time.
  absl::Status Flush();

  // Of all replicas, oldest first.
  absl::StatusOr<std::vector<FleetEvent>> List(EventQuery query);

 private:
  Store& store_;
  Metrics& metrics_;
  const std::size_t most_;
  std::mutex flush_mutex_;
  std::mutex mutex_;
  std::map<std::string, std::vector<std::string>> unsaved_;
  Allowance refusals_ = Allowance(1);  // Anyone can cause these. Past it, they are only counted.
};

}  // namespace rumbo::server
