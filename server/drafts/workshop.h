#pragma once

#include <map>
#include <set>
#include <string>

#include "core/mapping/live/live_map.h"
#include "server/drafts/session_drive.h"
#include "server/site.h"

namespace rumbo::server {

// One draft in this server's memory. Each replica that needs one builds its own, from the stretches
// in the store. Not thread-safe.
class Workshop {
 public:
  // `base` is the draft's.
  Workshop(Site& site, StoredDraft draft, MapVersion base);

  // Fetches the stretches that have come since.
  absl::Status Load();
  // Does one piece of the work that waits, and returns false if there is none.
  bool Step();

  // For a drive whose session is on this server, which thereby looks after it in the store.
  DraftNews NewsOf(const std::string& drive);
  // All but the draft's own fields.
  DraftView View(const DraftQuery& query);

  // Rises with each change.
  std::uint64_t revision() const { return revision_; }
  double idle_s() const { return SecondsSince(used_); }

 private:
  struct Drawn {
    std::uint64_t revision = 0;
    mapping::Picture picture;
  };

  Site& site_;
  const StoredDraft draft_;
  const MapVersion base_;
  mapping::LiveMap map_;
  std::uint64_t loaded_ = 0;  // The shelf's revision.
  std::uint64_t revision_;
  // Until then its poses are older than those in the sessions' checkpoints.
  bool has_caught_up_ = false;
  std::set<std::string> own_drives_;
  std::map<std::string, Drawn> drawn_;  // By the frame.
  Clock::time_point used_ = Clock::now();
};

}  // namespace rumbo::server
