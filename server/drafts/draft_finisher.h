#pragma once

#include <mutex>
#include <string>

#include "core/mapping/live/finish.h"
#include "server/fleet/checkpointer.h"

namespace rumbo::server {

// Gives a draft's stretches to the offline mapper, one draft at a time, and at low priority. Each
// call takes as long as that. Thread-safe.
class DraftFinisher {
 public:
  DraftFinisher(Site& site, Checkpointer& checkpointer)
      : site_(site), checkpointer_(checkpointer) {}

  // The map that finishing would make now.
  absl::StatusOr<Map> Preview(const StoredDraft& draft);
  absl::StatusOr<FinishedDraft> Finish(const std::string& map_id, const std::string& caller);

 private:
  absl::StatusOr<mapping::Finished> Refine(const StoredDraft& draft, const MapVersion& latest);

  Site& site_;
  Checkpointer& checkpointer_;
  std::mutex mutex_;
};

}  // namespace rumbo::server
