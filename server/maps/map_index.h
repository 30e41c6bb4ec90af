#pragma once

#include <map>
#include <mutex>
#include <string>
#include <vector>

#include "proto/types.h"
#include "server/store/store.h"

namespace rumbo::server {

// Which maps and versions there are. It remembers what the store last said, for when that is down,
// and holds the robots' own maps that came meanwhile. Thread-safe.
class MapIndex {
 public:
  explicit MapIndex(Store& store) : store_(store) {}

  // Version zero is the latest. One that the store has lost is still found if its head `is_in_use`.
  absl::StatusOr<Store::MapHead> Find(const std::string& map_id, std::uint64_t version,
                                      absl::FunctionRef<bool(const std::string&)> is_in_use);
  absl::StatusOr<std::string> Load(const std::string& map_id, std::uint64_t version);
  // Above all that this server has seen, so that a store which has lost its data goes on from
  // there.
  std::uint64_t NextVersion(const std::string& map_id);

  // Until the store takes it, as version 1. Returns false if too many wait.
  bool KeepUnsaved(const MapInfo& info, std::string record);
  void SaveUnsaved();

  // The latest of each, in the order of their ids.
  absl::StatusOr<std::vector<MapInfo>> List() const;
  // Both are oldest first.
  absl::StatusOr<std::vector<std::uint64_t>> Versions(const std::string& map_id) const;
  absl::StatusOr<std::vector<MapInfo>> History(const std::string& map_id) const;

  absl::Status Delete(const std::string& map_id);
  absl::Status DeleteVersion(const std::string& map_id, std::uint64_t version);

 private:
  struct Unsaved {
    std::string info;
    std::string record;
  };

  Store& store_;
  std::mutex mutex_;
  std::map<std::pair<std::string, std::uint64_t>, Store::MapHead> heads_;
  std::map<std::string, std::uint64_t> highest_;
  std::map<std::string, Unsaved> unsaved_;
};

absl::Status NoSuchMap(const std::string& map_id);
absl::Status NoSuchVersion(const std::string& map_id, std::uint64_t version);

// What the store says of a version. One whose info cannot be read has little but its number.
MapInfo InfoOf(const std::string& map_id, const Store::MapHead& found);

}  // namespace rumbo::server
