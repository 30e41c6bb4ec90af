#pragma once

#include "proto/site_types.h"
#include "server/fleet/fleet.h"

namespace rumbo::server {

// Makes versions out of others, and deletes them. Each new one is added only if the latest is still
// the one that it was made from, so nobody's change is lost. Thread-safe.
class MapEditor {
 public:
  MapEditor(Site& site, Fleet& fleet) : site_(site), fleet_(fleet) {}

  // `make` is called again if another version has come meanwhile. It may fill in the addition.
  absl::StatusOr<MapInfo> Change(
      const std::string& map_id, Addition addition,
      absl::FunctionRef<absl::StatusOr<Map>(const MapVersion& latest, Addition&)> make);

  absl::StatusOr<MapInfo> Edit(const MapEdits& edits, const std::string& caller);
  absl::StatusOr<MapInfo> Revert(const std::string& map_id, std::uint64_t version,
                                 const std::string& note, const std::string& caller);
  // With no version, the whole map. FAILED_PRECONDITION while it is in use.
  absl::Status Delete(const std::string& map_id, std::optional<std::uint64_t> version,
                      const std::string& caller);

 private:
  absl::Status CheckUnused(const std::string& map_id, std::optional<std::uint64_t> version) const;

  Site& site_;
  Fleet& fleet_;
  std::mutex mutex_;  // So that this server's own changes need not be made again.
};

}  // namespace rumbo::server
