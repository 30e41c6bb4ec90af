#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "proto/types.h"
#include "server/store/store.h"

namespace rumbo {
struct PreparedMap;
}

namespace rumbo::server {

struct MapVersion {
  MapInfo info;
  std::shared_ptr<const PreparedMap> prepared;  // Holding it keeps the version in memory.
};

// The store's maps, with their tables built. It holds the latest version of each named map that was
// asked for, and all others while they are in use. Every call may take seconds. Thread-safe.
class MapCatalog {
 public:
  explicit MapCatalog(Store& store) : store_(store) {}

  absl::StatusOr<MapInfo> Put(const std::string& map_id, const Map& map);

  // Puts a map under an id made from its content. If `robot_id` is not empty, the map counts
  // against that robot's quota, unless it is there already.
  absl::StatusOr<MapInfo> PutByContent(const Map& map, const std::string& robot_id,
                                       std::size_t quota_mb);

  // Version zero is the latest, or the latest known here while the store is down. An empty id is no
  // map.
  absl::StatusOr<MapVersion> Get(const std::string& map_id, std::uint64_t version);

  absl::StatusOr<std::vector<MapInfo>> List() const;
  absl::Status Delete(const std::string& map_id);

  // Oldest first.
  absl::StatusOr<std::vector<std::uint64_t>> Versions(const std::string& map_id) const;
  // Puts a version's content again.
  absl::StatusOr<MapInfo> Revert(const std::string& map_id, std::uint64_t version);
  absl::Status DeleteVersion(const std::string& map_id, std::uint64_t version);

 private:
  struct Entry {
    std::mutex mutex;  // Held while a version is built, so that it is built once.
    MapVersion latest;
    std::map<std::uint64_t, std::weak_ptr<const PreparedMap>> versions;
  };

  // Returns the latest version.
  absl::StatusOr<std::uint64_t> CheckVersion(const std::string& map_id,
                                             std::uint64_t version) const;
  std::shared_ptr<Entry> EntryFor(const std::string& map_id, bool exists);
  absl::StatusOr<MapVersion> Load(const std::string& map_id, std::uint64_t version,
                                  Entry& entry) const;

  Store& store_;
  std::mutex upload_mutex_;  // So that two uploads cannot both take the last of a quota.
  std::mutex mutex_;
  std::map<std::string, std::shared_ptr<Entry>> entries_;
};

}  // namespace rumbo::server
