#pragma once

#include <atomic>
#include <mutex>
#include <string>
#include <vector>

#include "server/allowance.h"
#include "server/store/store.h"

namespace rumbo::server {

// The readings that were kept from around losses and diagnoses. One shelf of the store lists them,
// and another holds them. Thread-safe.
class Incidents {
 public:
  Incidents(Store& store, std::size_t most_bytes) : store_(store), most_bytes_(most_bytes) {}

  bool are_kept() const { return most_bytes_ > 0; }

  // The id for a new one. Empty if none are kept, or too many have come at once.
  std::string NewId();
  // What puts an incident's pieces in the store, or replaces them.
  std::vector<Store::Edit> Saved(const std::string& id, const std::string& robot_id,
                                 std::string pieces);

  struct Loaded {
    std::string robot_id;
    std::vector<std::string> pieces;
  };
  absl::StatusOr<Loaded> Load(const std::string& id);

  // If this server has added any lately: removes the oldest of the robot that has the most, until
  // all fit.
  absl::Status Prune();

 private:
  Store& store_;
  const std::size_t most_bytes_;
  std::atomic<double> added_unix_s_ = 0;
  std::mutex mutex_;
  Allowance allowance_ = Allowance(0.5);
};

}  // namespace rumbo::server
