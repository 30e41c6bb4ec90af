#pragma once

#include "server/fleet/event_log.h"
#include "server/fleet/incidents.h"
#include "server/options.h"
#include "server/session/logbook.h"

namespace rumbo::server {

// What a session needs of its server.
struct Surroundings {
  const ServerOptions& options;
  Metrics& metrics;
  EventLog& events;
  Incidents& incidents;
  Logbooks& logbooks;
};

}  // namespace rumbo::server
