#pragma once

#include <cstdint>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/fleet/event_log.h"
#include "server/maps/map_index.h"
#include "server/maps/map_memory.h"

namespace rumbo::server {

struct MapVersion {
  MapInfo info;
  std::shared_ptr<const PreparedMap> prepared;  // Holding it keeps the version in memory.
  std::string head;                             // See Store::MapHead.

  bool IsSame(const MapVersion& other) const {
    return info.version == other.info.version && prepared == other.prepared;
  }
  // Whether a pose that names this number and digest is in its frame. Zeros name any.
  bool Is(std::uint64_t version, std::uint64_t digest) const {
    return digest != 0 ? digest == info.digest : version == 0 || version == info.version;
  }
};

// How a version comes to be.
struct Addition {
  std::string author;
  std::string detail;  // For the event, and for the note if there is none.
  VersionOptions options;
  Store::Terms terms;
};

// The store's maps, with their tables built. A map is stored only once that has succeeded. Every
// call may take seconds. Thread-safe.
class MapCatalog {
 public:
  MapCatalog(Store& store, EventLog& events, std::size_t budget_bytes)
      : store_(store), events_(events), index_(store), memory_(budget_bytes) {}

  MapMemory& memory() { return memory_; }
  MapIndex& index() { return index_; }

  // Adds nothing if the latest version has that content. ABORTED if a condition of the terms fails.
  absl::StatusOr<MapInfo> Put(const std::string& map_id, Map map, const Addition& addition);
  static std::string HeadOf(const Map& map);

  // Puts a map under an id made from its content, even while the store is down. If `robot_id` is
  // not empty, the map counts against that robot's quota, unless it is there already.
  absl::StatusOr<MapInfo> PutByContent(Map map, const std::string& robot_id, std::size_t quota_mb,
                                       const Addition& addition);

  // Version zero is the latest, or the latest known here while the store is down. An empty id is no
  // map.
  absl::StatusOr<MapVersion> Get(const std::string& map_id, std::uint64_t version,
                                 const Retry& retry = nullptr);
  // NOT_FOUND if that number has other content now, unless the latest has this.
  absl::StatusOr<MapVersion> GetExactly(const std::string& map_id, std::uint64_t version,
                                        std::uint64_t digest, const Retry& retry = nullptr);
  // The latest, or no map if the store has none of this name.
  absl::StatusOr<MapVersion> LatestIfAny(const std::string& map_id, const Retry& retry = nullptr);

  // See FrameChange. It is worked out once for two versions.
  std::optional<Pose2> FrameChangeOf(const MapVersion& from, const MapVersion& to);
  // A pose that names a version or a station, in the frame of `to`. NOT_FOUND if either is missing,
  // and FAILED_PRECONDITION if the frames cannot be related.
  absl::StatusOr<PoseReset> Carried(const PoseReset& pose, const MapVersion& to,
                                    const Retry& retry = nullptr);

 private:
  struct KnownChange {
    std::weak_ptr<const PreparedMap> from;
    std::weak_ptr<const PreparedMap> to;
    std::optional<Pose2> new_from_old;
  };

  absl::StatusOr<MapInfo> Add(MapInfo info, Map map, Addition addition);

  Store& store_;
  EventLog& events_;
  std::mutex upload_mutex_;  // So that two uploads cannot both take the last of a quota.
  std::mutex changes_mutex_;
  std::list<KnownChange> changes_;
  MapIndex index_;
  MapMemory memory_;
};

}  // namespace rumbo::server
