#pragma once

#include <string>
#include <vector>

#include "proto/stored/draft_records.h"
#include "server/fleet/event_log.h"
#include "server/maps/map_catalog.h"

namespace rumbo::server {

struct StoredDraft : stored::DraftState {
  bool is_open() const { return !id.empty() && !has_ended; }
  // An empty `robot_id` stands for a token that is not a robot's.
  absl::Status CheckAllows(const std::string& robot_id) const;
  // It holds only if nobody else has changed the draft since it was loaded.
  Store::Edit Saved() const;

  std::uint64_t revision = 0;
};

// Who wants a robot to map.
struct Joiner {
  std::string robot_id;  // If the token is a robot's.
  std::string name;      // For events.
};

// The drafts in the store. One shelf lists them by their maps, and each has another for its
// stretches. Every call waits on the store. Thread-safe.
class DraftShelf {
 public:
  DraftShelf(Store& store, MapCatalog& maps, EventLog& events)
      : store_(store), maps_(maps), events_(events) {}

  absl::StatusOr<StoredDraft> Start(const DraftSettings& settings, const std::string& caller);
  // The draft for a robot to add to. One that `goes_on` with what it was told before starts none,
  // and gets one with no id where it would be refused.
  absl::StatusOr<StoredDraft> Join(const std::string& map_id, const Joiner& joiner, bool goes_on);
  absl::Status Discard(const std::string& map_id, const std::string& caller);

  // It may have ended, and has no id if the map never had one.
  absl::StatusOr<StoredDraft> Last(const std::string& map_id);
  absl::StatusOr<StoredDraft> Open(const std::string& map_id);
  absl::StatusOr<std::vector<StoredDraft>> List();

  // Hands over a draft's stretches that came after a revision, and moves that on.
  absl::Status LoadStretches(const std::string& draft_id, std::uint64_t& revision,
                             absl::FunctionRef<void(mapping::Stretch)> take);
  static Store::Edit Saved(const std::string& draft_id, const mapping::Stretch& stretch);
  static Store::Edit Erased(const std::string& draft_id, const std::string& drive,
                            std::uint32_t serial);
  // Removes the stretches of drafts that have ended.
  absl::Status Sweep();

 private:
  absl::StatusOr<StoredDraft> Fresh(const DraftSettings& settings, const std::string& caller);

  Store& store_;
  MapCatalog& maps_;
  EventLog& events_;
};

}  // namespace rumbo::server
