#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "proto/types.h"
#include "server/sessions/map_memory.h"
#include "server/store/store.h"

namespace rumbo::server {

struct MapVersion {
  MapInfo info;
  std::shared_ptr<const PreparedMap> prepared;  // Holding it keeps the version in memory.
  std::string head;                             // See Store::MapHead.

  bool IsSame(const MapVersion& other) const {
    return info.version == other.info.version && prepared == other.prepared;
  }
};

// The store's maps, with their tables built. A map is stored only once that has succeeded. Every
// call may take seconds. Thread-safe.
class MapCatalog {
 public:
  MapCatalog(Store& store, std::size_t budget_bytes) : store_(store), memory_(budget_bytes) {}

  MapMemory& memory() { return memory_; }

  // Is called unless the latest version has that content already.
  using OnAdded = std::function<void(const MapInfo&)>;
  // ABORTED if a condition of `terms` fails.
  absl::StatusOr<MapInfo> Put(const std::string& map_id, Map map, const OnAdded& on_added = nullptr,
                              const Store::Terms& terms = {});
  static std::string HeadOf(const Map& map);

  // Puts a map under an id made from its content. If `robot_id` is not empty, the map counts
  // against that robot's quota, unless it is there already.
  absl::StatusOr<MapInfo> PutByContent(Map map, const std::string& robot_id, std::size_t quota_mb,
                                       const OnAdded& on_added);

  // Version zero is the latest, or the latest known here while the store is down. An empty id is no
  // map.
  absl::StatusOr<MapVersion> Get(const std::string& map_id, std::uint64_t version,
                                 const Retry& retry = nullptr);

  // The latest, or no map if the store has none of this name.
  absl::StatusOr<MapVersion> LatestIfAny(const std::string& map_id, const Retry& retry = nullptr);

  absl::StatusOr<std::vector<MapInfo>> List() const;
  absl::Status Delete(const std::string& map_id);

  // Oldest first.
  absl::StatusOr<std::vector<std::uint64_t>> Versions(const std::string& map_id) const;
  // Puts a version's content again.
  absl::StatusOr<MapInfo> Revert(const std::string& map_id, std::uint64_t version,
                                 const OnAdded& on_added);
  absl::Status DeleteVersion(const std::string& map_id, std::uint64_t version);

 private:
  // Returns the latest version.
  absl::StatusOr<std::uint64_t> CheckVersion(const std::string& map_id,
                                             std::uint64_t version) const;
  absl::StatusOr<MapInfo> Add(MapInfo info, Map map, const OnAdded& on_added,
                              const Store::Terms& terms = {});
  absl::StatusOr<Store::MapHead> Find(const std::string& map_id, std::uint64_t version);

  Store& store_;
  std::mutex upload_mutex_;  // So that two uploads cannot both take the last of a quota.
  std::mutex mutex_;
  // What the store last said, by id and version, for when it is down.
  std::map<std::pair<std::string, std::uint64_t>, Store::MapHead> heads_;
  MapMemory memory_;
};

}  // namespace rumbo::server
