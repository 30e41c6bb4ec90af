#pragma once

#include "proto/site_types.h"
#include "server/maps/map_catalog.h"

namespace rumbo::server {

// How each map's versions come into use. Every call waits on the store. Thread-safe.
class MapPolicies {
 public:
  MapPolicies(Store& store, MapCatalog& maps, EventLog& events)
      : store_(store), maps_(maps), events_(events) {}

  // It has all its parts. A trial ends once it is no longer above the `latest` version.
  absl::StatusOr<MapPolicy> Get(const std::string& map_id, std::uint64_t latest);
  absl::StatusOr<MapPolicy> Set(const std::string& map_id, const MapPolicy& change,
                                const std::string& caller);
  static Store::Edit Erased(const std::string& map_id);

 private:
  absl::Status Check(const Trial& trial, const MapInfo& latest);

  Store& store_;
  MapCatalog& maps_;
  EventLog& events_;
};

}  // namespace rumbo::server
