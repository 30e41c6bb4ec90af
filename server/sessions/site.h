#pragma once

#include "server/drafts/draft_shelf.h"
#include "server/machine.h"
#include "server/metrics/metrics.h"
#include "server/options.h"
#include "server/sessions/event_log.h"
#include "server/sessions/map_catalog.h"
#include "server/sessions/session_table.h"
#include "server/store/store_health.h"

namespace rumbo::server {

// What one server knows, and shares between those who open, save and inspect its sessions.
struct Site {
  const ServerOptions options;
  const std::unique_ptr<Store> store;
  Metrics metrics;
  StoreHealth health = StoreHealth(metrics);
  MapCatalog maps = MapCatalog(
      *store, options.max_maps_mb > 0 ? options.max_maps_mb * kMebibyte : MemoryBytes() / 2);
  EventLog events = EventLog(*store, metrics, options.max_events);
  DraftShelf drafts = DraftShelf(*store, maps, events);
  SessionTable sessions;
};

}  // namespace rumbo::server
