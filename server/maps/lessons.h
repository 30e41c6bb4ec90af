#pragma once

#include "server/maps/map_editor.h"

namespace rumbo::server {

// Teaches stations. The robot may be on any replica, so the request and its answer go through the
// store. Thread-safe.
class Lessons {
 public:
  Lessons(Site& site, Fleet& fleet, MapEditor& editor)
      : site_(site), fleet_(fleet), editor_(editor) {}

  // Waits for the robot to have stood.
  absl::StatusOr<TaughtStation> Teach(const StationLesson& lesson, const std::string& caller);

  // Passes the requests on to this server's sessions, and their answers back. Call it often.
  void Attend();

 private:
  Site& site_;
  Fleet& fleet_;
  MapEditor& editor_;
};

}  // namespace rumbo::server
