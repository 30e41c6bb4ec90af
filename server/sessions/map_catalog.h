#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/prepared_map.h"
#include "proto/types.h"

namespace rumbo::server {

struct MapVersion {
  MapInfo info;
  std::shared_ptr<const PreparedMap> prepared;  // Holding it keeps the version alive.
};

// The maps that sessions can run on. Thread-safe.
class MapCatalog {
 public:
  // Builds the map's tables, which can take seconds, without holding up other calls.
  absl::StatusOr<MapInfo> Put(const std::string& map_id, Map map);

  // Version zero is the latest.
  absl::StatusOr<MapVersion> Get(const std::string& map_id, std::uint64_t version) const;

  std::vector<MapInfo> List() const;
  absl::Status Delete(const std::string& map_id);

 private:
  struct Entry {
    MapVersion latest;
    std::map<std::uint64_t, std::weak_ptr<const PreparedMap>> older;
  };

  mutable std::mutex mutex_;
  std::map<std::string, Entry> maps_;
};

}  // namespace rumbo::server
