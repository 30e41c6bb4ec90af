#pragma once

#include <atomic>
#include <mutex>
#include <string>
#include <vector>

#include "core/map/placed_scan.h"
#include "server/maps/map_catalog.h"

namespace rumbo::server {

// Where a batch is worked on. It starts on the thread that received it, which must not be held up.
// A session whose single readings take long goes to kSlow. Only a robot with no pose goes to
// kSearching, which has the lowest priority.
enum class Lane { kServing, kLong, kSlow, kSearching, kDone };

// All empty unless the robot maps.
struct InDraft {
  std::string map_id;
  std::string draft_id;
  std::string drive;
};

struct OnMap {
  MapVersion map;
  bool follows_latest = false;
  std::vector<std::string> floor_map_ids;
  // Of an offer that it has yet to take.
  MapVersion offered;
  std::shared_ptr<const PreparedMap> offered_from;
};

// What others may read of a session without waiting for its filter. The pose and the map that it is
// on change only together. Thread-safe.
class Bulletin {
 public:
  struct Setting {
    SessionConfig config;
    MapVersion map;
    InDraft in_draft;
  };

  // `info` has no names or robot, which are in the setting. `scan` is taken, unless it is empty.
  void Post(const SessionInfo& info, PlacedScan& scan, std::optional<Setting> setting);
  void SetWork(Lane lane, bool is_mid_batch) {
    lane_ = lane;
    is_mid_batch_ = is_mid_batch;
  }

  // The quickest lane that may run the filter in its present state.
  Lane lane() const { return lane_; }
  bool is_mid_batch() const { return is_mid_batch_; }

  SessionInfo info() const;
  std::uint64_t applied_sequence() const;
  OnMap on_map() const;
  InDraft in_draft() const;
  // The latest on this version of the map. It may be empty.
  PlacedScan scan() const;

 private:
  std::atomic<Lane> lane_ = Lane::kServing;
  std::atomic<bool> is_mid_batch_ = false;
  mutable std::mutex mutex_;
  SessionInfo info_;
  PlacedScan scan_;
  Setting setting_;
};

}  // namespace rumbo::server
