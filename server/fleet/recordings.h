#pragma once

#include <functional>
#include <string>

#include "server/fleet/fleet.h"

namespace rumbo::server {

struct RecordingQuery {
  std::string robot_id;       // It may be empty for an incident.
  std::string incident_id;    // If it is empty, the session's recording is meant.
  bool is_for_robot = false;  // A robot's token gets no map that GetMap would deny it.
};

// Hands over the records of a recording's file, until `send` returns false. Pieces whose map has
// been deleted are left out.
absl::Status SendRecording(Site& site, Fleet& fleet, Checkpointer& checkpointer,
                           const RecordingQuery& query,
                           const std::function<bool(const std::string&)>& send);

}  // namespace rumbo::server
