#include "server/sessions/map_catalog.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"
#include "core/map/prepared_map.h"
#include "proto/stored/map_record.h"
#include "server/sessions/map_uploads.h"

namespace rumbo::server {
namespace {

MapInfo Describe(const std::string& map_id, std::uint64_t version, const Map& map) {
  MapInfo info = {.map_id = map_id,
                  .version = version,
                  .landmark_count = map.landmarks.size(),
                  .georeference = map.georeference};
  if (map.grid) info.grid = static_cast<const GridGeometry&>(*map.grid);
  return info;
}

absl::Status NoSuchMap(const std::string& map_id) {
  return absl::NotFoundError(absl::StrCat("map_id \"", map_id, "\" is not on the server"));
}

}  // namespace

absl::StatusOr<MapInfo> MapCatalog::Put(const std::string& map_id, const Map& map) {
  RUMBO_RETURN_IF_ERROR(ValidateId("map_id", map_id));
  RUMBO_RETURN_IF_ERROR(Validate(map));
  // Robots that upload their map at each start can do so while the store is down.
  if (const auto latest = Get(map_id, 0); latest.ok() && latest->prepared->map == map)
    return latest->info;
  RUMBO_ASSIGN_OR_RETURN(const std::uint64_t version,
                         store_.AddMap(map_id, stored::EncodeMapInfo(Describe(map_id, 0, map)),
                                       stored::EncodeMap(map)));
  RUMBO_ASSIGN_OR_RETURN(const MapVersion put, Get(map_id, version));
  return put.info;
}

absl::StatusOr<MapInfo> MapCatalog::PutByContent(const Map& map, const std::string& robot_id,
                                                 std::size_t quota_mb) {
  RUMBO_RETURN_IF_ERROR(Validate(map));
  MapInfo info = Describe(ContentId(map), 0, map);
  const absl::StatusOr<MapVersion> there = Get(info.map_id, 0);
  if (there.ok() && there->prepared->map == map) return there->info;
  if (there.ok())
    return absl::AlreadyExistsError(absl::StrCat("map_id \"", info.map_id, "\" has other content"));
  if (!absl::IsNotFound(there.status())) return there.status();

  info.uploaded_by = robot_id;
  const std::scoped_lock lock(upload_mutex_);
  if (!robot_id.empty()) {
    RUMBO_ASSIGN_OR_RETURN(const std::vector<MapInfo> all, List());
    RUMBO_RETURN_IF_ERROR(CheckQuota(info, all, quota_mb));
  }
  RUMBO_ASSIGN_OR_RETURN(info.version, store_.AddMap(info.map_id, stored::EncodeMapInfo(info),
                                                     stored::EncodeMap(map)));
  return info;
}

absl::StatusOr<MapVersion> MapCatalog::Get(const std::string& map_id, std::uint64_t version) {
  if (map_id.empty()) return MapVersion{};
  RUMBO_RETURN_IF_ERROR(ValidateId("map_id", map_id));
  const absl::StatusOr<std::uint64_t> latest = store_.LatestMap(map_id);
  const std::shared_ptr<Entry> entry = EntryFor(map_id, latest.value_or(0) != 0);
  if (!entry) return latest.ok() ? NoSuchMap(map_id) : latest.status();

  const std::scoped_lock lock(entry->mutex);
  if (version == 0) version = latest.value_or(entry->latest.info.version);
  if (latest.ok() && *latest == 0) {
    // Another replica deleted it, or the store lost it. Sessions that are on it can still resume.
    entry->latest = {};
    if (version == 0) return NoSuchMap(map_id);
  }
  std::erase_if(entry->versions, [](const auto& held) { return held.second.expired(); });
  if (const auto held = entry->versions.find(version); held != entry->versions.end()) {
    if (const auto prepared = held->second.lock())
      return MapVersion{Describe(map_id, version, prepared->map), prepared};
  }
  return Load(map_id, version, *entry);
}

absl::StatusOr<MapVersion> MapCatalog::Load(const std::string& map_id, std::uint64_t version,
                                            Entry& entry) const {
  const std::string name = absl::StrCat("map_version ", version, " of \"", map_id, "\" ");
  RUMBO_ASSIGN_OR_RETURN(const std::string record, store_.LoadMap(map_id, version));
  if (record.empty()) return absl::NotFoundError(name + "is not on the server");
  absl::StatusOr<Map> map = stored::DecodeMap(record);
  if (!map.ok()) return Reworded(map.status(), name);
  MapVersion loaded = {Describe(map_id, version, *map),
                       std::make_shared<const PreparedMap>(*std::move(map))};
  entry.versions[version] = loaded.prepared;
  if (version > entry.latest.info.version) entry.latest = loaded;
  if (IsContentId(map_id)) entry.latest.prepared.reset();
  return loaded;
}

absl::StatusOr<std::vector<MapInfo>> MapCatalog::List() const {
  RUMBO_ASSIGN_OR_RETURN(const auto listed, store_.ListMaps());
  std::vector<MapInfo> infos;
  for (const auto& [map_id, record, version] : listed) {
    // One that cannot be read is listed all the same, so that it can be deleted.
    MapInfo& info = infos.emplace_back(stored::DecodeMapInfo(record).value_or(MapInfo{}));
    info.map_id = map_id;
    info.version = version;
  }
  std::ranges::sort(infos, {}, &MapInfo::map_id);
  return infos;
}

absl::Status MapCatalog::Delete(const std::string& map_id) {
  RUMBO_RETURN_IF_ERROR(ValidateId("map_id", map_id));
  RUMBO_ASSIGN_OR_RETURN(const std::uint64_t latest, store_.LatestMap(map_id));
  if (latest == 0) return NoSuchMap(map_id);
  RUMBO_RETURN_IF_ERROR(store_.DeleteMap(map_id));
  const std::scoped_lock lock(mutex_);
  entries_.erase(map_id);
  return absl::OkStatus();
}

absl::StatusOr<std::vector<std::uint64_t>> MapCatalog::Versions(const std::string& map_id) const {
  RUMBO_RETURN_IF_ERROR(ValidateId("map_id", map_id));
  RUMBO_ASSIGN_OR_RETURN(std::vector<std::uint64_t> versions, store_.ListMapVersions(map_id));
  if (versions.empty()) return NoSuchMap(map_id);
  std::ranges::sort(versions);
  return versions;
}

absl::StatusOr<std::uint64_t> MapCatalog::CheckVersion(const std::string& map_id,
                                                       std::uint64_t version) const {
  RUMBO_ASSIGN_OR_RETURN(const std::vector<std::uint64_t> versions, Versions(map_id));
  if (std::ranges::binary_search(versions, version)) return versions.back();
  return absl::NotFoundError(
      absl::StrCat("version ", version, " of \"", map_id, "\" is not on the server"));
}

absl::StatusOr<MapInfo> MapCatalog::Revert(const std::string& map_id, std::uint64_t version) {
  RUMBO_RETURN_IF_ERROR(CheckVersion(map_id, version).status());
  RUMBO_ASSIGN_OR_RETURN(const MapVersion old, Get(map_id, version));
  return Put(map_id, old.prepared->map);
}

absl::Status MapCatalog::DeleteVersion(const std::string& map_id, std::uint64_t version) {
  RUMBO_ASSIGN_OR_RETURN(const std::uint64_t latest, CheckVersion(map_id, version));
  if (version != latest) return store_.DeleteMapVersion(map_id, version);
  return absl::FailedPreconditionError(
      absl::StrCat("version ", version, " of \"", map_id,
                   "\" is the latest; revert to another first, or delete the whole map"));
}

std::shared_ptr<MapCatalog::Entry> MapCatalog::EntryFor(const std::string& map_id, bool exists) {
  const std::scoped_lock lock(mutex_);
  if (const auto found = entries_.find(map_id); found != entries_.end()) return found->second;
  return exists ? entries_[map_id] = std::make_shared<Entry>() : nullptr;
}

}  // namespace rumbo::server
