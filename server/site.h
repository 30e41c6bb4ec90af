#pragma once

#include "server/drafts/draft_shelf.h"
#include "server/fleet/event_log.h"
#include "server/fleet/session_table.h"
#include "server/machine.h"
#include "server/maps/map_catalog.h"
#include "server/maps/map_policies.h"
#include "server/metrics/metrics.h"
#include "server/options.h"
#include "server/store/store_health.h"

namespace rumbo::server {

// What one server knows, and shares between those who open, save and inspect its sessions.
struct Site {
  const ServerOptions options;
  const std::unique_ptr<Store> store;
  Metrics metrics;
  StoreHealth health = StoreHealth(metrics);
  EventLog events = EventLog(*store, metrics, options.max_events);
  Incidents incidents = Incidents(*store, options.incidents_mb* kMebibyte);
  MapCatalog maps =
      MapCatalog(*store, events,
                 options.max_maps_mb > 0 ? options.max_maps_mb * kMebibyte : MemoryBytes() / 2);
  MapPolicies policies = MapPolicies(*store, maps, events);
  Logbooks logbooks;
  const Surroundings surroundings = {options, metrics, events, incidents, logbooks};
  DraftShelf drafts = DraftShelf(*store, maps, events);
  SessionTable sessions;
};

}  // namespace rumbo::server
