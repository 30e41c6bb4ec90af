#include "server/maps/map_catalog.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"
#include "core/map/map_frames.h"
#include "proto/stored/map_record.h"
#include "server/maps/map_uploads.h"

namespace rumbo::server {
namespace {

MapInfo WithContent(MapInfo info, const Map& map) {
  info.landmark_count = map.landmarks.size();
  info.georeference = map.georeference;
  info.grid.reset();
  if (map.grid) info.grid = static_cast<const GridGeometry&>(*map.grid);
  return info;
}

bool IsNever(const std::string& /*head*/) { return false; }

}  // namespace

absl::StatusOr<MapInfo> MapCatalog::Put(const std::string& map_id, Map map,
                                        const Addition& addition) {
  RUMBO_RETURN_IF_ERROR(ValidateId("map_id", map_id));
  RUMBO_RETURN_IF_ERROR(ValidateLine("note", addition.options.note, kMaxNoteBytes));
  RUMBO_RETURN_IF_ERROR(Validate(map));
  if (IsContentId(map_id) && map_id != ContentId(map)) return NamedByContent(map_id);
  return Add({map_id}, std::move(map), addition);
}

std::string MapCatalog::HeadOf(const Map& map) {
  return stored::EncodeMap(map).substr(0, Store::kHeadBytes);
}

absl::StatusOr<MapInfo> MapCatalog::PutByContent(Map map, const std::string& robot_id,
                                                 std::size_t quota_mb, const Addition& addition) {
  RUMBO_RETURN_IF_ERROR(Validate(map));
  MapInfo info = WithContent({.map_id = ContentId(map), .uploaded_by = robot_id}, map);
  // Other content under this id is replaced, and so is a record that is damaged.
  if (const auto there = Get(info.map_id, 0); there.ok() && there->prepared->map == map)
    return there->info;
  const std::scoped_lock lock(upload_mutex_);
  if (!robot_id.empty())
    RUMBO_RETURN_IF_ERROR(
        CheckQuota(info, index_.List().value_or(std::vector<MapInfo>()), quota_mb));
  return Add(std::move(info), std::move(map), {addition.author, addition.detail});
}

absl::StatusOr<MapInfo> MapCatalog::Add(MapInfo info, Map map, Addition addition) {
  const std::string map_id = info.map_id;
  std::string record = stored::EncodeMap(map);
  const std::string head = record.substr(0, Store::kHeadBytes);
  RUMBO_ASSIGN_OR_RETURN(const MapMemory::Prepared held,
                         memory_.Get(map_id + head, [&map] { return std::move(map); }));
  const Store::MapHead latest = index_.Find(map_id, 0, IsNever).value_or(Store::MapHead{});
  Store::Terms& terms = addition.terms;
  const auto& [note, holds_back] = addition.options;
  if (holds_back && latest.version == 0)
    return absl::FailedPreconditionError("a map's first version cannot be held back");
  terms.holds_back = holds_back;
  if (!IsContentId(map_id)) terms.least_version = index_.NextVersion(map_id);
  info = WithContent(std::move(info), held->map);
  info.unix_s = UnixSeconds();
  info.author = addition.author;
  info.note = note.empty() ? addition.detail : note;
  info.held_back = holds_back;
  info.parent_version = terms.if_latest.value_or(latest.version);
  info.digest = stored::DigestOf(head);
  absl::StatusOr<std::uint64_t> version =
      store_.AddMap(map_id, stored::EncodeMapInfo(info), record, terms);
  // Robots that upload their map at each start can do so while the store is down.
  if (!version.ok() && latest.head == head && terms.edits.empty()) version = latest.version;
  if (!version.ok() && IsContentId(map_id) && index_.KeepUnsaved(info, std::move(record)))
    version = 1;
  RUMBO_ASSIGN_OR_RETURN(info.version, std::move(version));
  if (info.version == 0)
    return absl::AbortedError(absl::StrCat("someone else has just changed map \"", map_id,
                                           "\"; look at it, and try again"));
  if (info.version == latest.version) return WithContent(InfoOf(map_id, latest), held->map);
  // So that it is known if the store goes down.
  index_.Find(map_id, holds_back ? info.version : 0, IsNever).IgnoreError();
  events_.AddMapChange(info, addition.author,
                       absl::StrCat(addition.detail, holds_back ? ", and held back" : "",
                                    note.empty() ? "" : ": ", note));
  return info;
}

absl::StatusOr<MapVersion> MapCatalog::Get(const std::string& map_id, std::uint64_t version,
                                           const Retry& retry) {
  if (map_id.empty()) return MapVersion{};
  RUMBO_RETURN_IF_ERROR(ValidateId("map_id", map_id));
  // If the store has lost a version, the sessions that are on it can still resume.
  RUMBO_ASSIGN_OR_RETURN(const Store::MapHead found,
                         index_.Find(map_id, version, [&](const std::string& head) {
                           return memory_.InUse(map_id + head) != nullptr;
                         }));
  if (found.version == 0) return version == 0 ? NoSuchMap(map_id) : NoSuchVersion(map_id, version);
  const auto load = [this, map_id, found]() -> absl::StatusOr<Map> {
    const std::string name = absl::StrCat("map_version ", found.version, " of \"", map_id, "\" ");
    RUMBO_ASSIGN_OR_RETURN(const std::string record, index_.Load(map_id, found.version));
    if (!record.starts_with(found.head)) return absl::UnavailableError(name + "has just changed");
    absl::StatusOr<Map> map = stored::DecodeMap(record);
    if (!map.ok()) return Reworded(map.status(), name);
    return map;
  };
  RUMBO_ASSIGN_OR_RETURN(const MapMemory::Prepared prepared,
                         memory_.Get(map_id + found.head, load, retry));
  return MapVersion{WithContent(InfoOf(map_id, found), prepared->map), prepared, found.head};
}

absl::StatusOr<MapVersion> MapCatalog::GetExactly(const std::string& map_id, std::uint64_t version,
                                                  std::uint64_t digest, const Retry& retry) {
  absl::StatusOr<MapVersion> found = Get(map_id, version, retry);
  if (digest == 0 || (found.ok() ? found->Is(version, digest) : !absl::IsNotFound(found.status())))
    return found;
  found = Get(map_id, 0, retry);
  return !found.ok() || found->Is(version, digest) ? found : NoSuchVersion(map_id, version);
}

absl::StatusOr<MapVersion> MapCatalog::LatestIfAny(const std::string& map_id, const Retry& retry) {
  absl::StatusOr<MapVersion> latest = Get(map_id, 0, retry);
  return absl::IsNotFound(latest.status()) ? MapVersion{} : latest;
}

std::optional<Pose2> MapCatalog::FrameChangeOf(const MapVersion& from, const MapVersion& to) {
  if (from.prepared == to.prepared) return Pose2{};
  std::unique_lock lock(changes_mutex_);
  changes_.remove_if(
      [](const KnownChange& known) { return known.from.expired() || known.to.expired(); });
  for (const KnownChange& known : changes_) {
    if (known.from.lock() == from.prepared && known.to.lock() == to.prepared)
      return known.new_from_old;
  }
  lock.unlock();
  const std::optional<Pose2> new_from_old = FrameChange(*from.prepared, *to.prepared);
  lock.lock();
  changes_.push_back({from.prepared, to.prepared, new_from_old});
  return new_from_old;
}

absl::StatusOr<PoseReset> MapCatalog::Carried(const PoseReset& pose, const MapVersion& to,
                                              const Retry& retry) {
  if (!pose.station.empty()) return Resolved(pose, to.prepared ? &to.prepared->map : nullptr);
  if (!to.prepared || to.Is(pose.map_version, pose.map_digest)) return Transformed(pose, {});
  RUMBO_ASSIGN_OR_RETURN(const MapVersion from,
                         GetExactly(to.info.map_id, pose.map_version, pose.map_digest, retry));
  if (const std::optional<Pose2> change = FrameChangeOf(from, to))
    return Transformed(pose, *change);
  return absl::FailedPreconditionError(
      absl::StrCat("the pose is in version ", pose.map_version, " of \"", to.info.map_id,
                   "\", which has too little in common with version ", to.info.version));
}

}  // namespace rumbo::server
