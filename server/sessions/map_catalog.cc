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

absl::StatusOr<MapInfo> MapCatalog::Put(const std::string& map_id, Map map, const OnAdded& on_added,
                                        const Store::Terms& terms) {
  RUMBO_RETURN_IF_ERROR(ValidateId("map_id", map_id));
  RUMBO_RETURN_IF_ERROR(Validate(map));
  MapInfo info = Describe(map_id, 0, map);
  return Add(std::move(info), std::move(map), on_added, terms);
}

std::string MapCatalog::HeadOf(const Map& map) {
  return stored::EncodeMap(map).substr(0, Store::kHeadBytes);
}

absl::StatusOr<MapInfo> MapCatalog::PutByContent(Map map, const std::string& robot_id,
                                                 std::size_t quota_mb, const OnAdded& on_added) {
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
  return Add(std::move(info), std::move(map), on_added);
}

absl::StatusOr<MapInfo> MapCatalog::Add(MapInfo info, Map map, const OnAdded& on_added,
                                        const Store::Terms& terms) {
  const std::string record = stored::EncodeMap(map);
  const std::string head = record.substr(0, Store::kHeadBytes);
  RUMBO_ASSIGN_OR_RETURN(const MapMemory::Prepared held,
                         memory_.Get(info.map_id + head, [&map] { return std::move(map); }));
  // Robots that upload their map at each start can do so while the store is down.
  if (const auto latest = Find(info.map_id, 0);
      latest.ok() && latest->head == head && terms.edits.empty()) {
    info.version = latest->version;
    return info;
  }
  RUMBO_ASSIGN_OR_RETURN(info.version,
                         store_.AddMap(info.map_id, stored::EncodeMapInfo(info), record, terms));
  if (info.version == 0)
    return absl::AbortedError(absl::StrCat("someone else has just changed map \"", info.map_id,
                                           "\"; look at it, and try again"));
  Find(info.map_id, 0).IgnoreError();  // So that it is known if the store goes down.
  if (on_added) on_added(info);
  return info;
}

absl::StatusOr<Store::MapHead> MapCatalog::Find(const std::string& map_id, std::uint64_t version) {
  absl::StatusOr<Store::MapHead> found = store_.FindMap(map_id, version);
  const std::scoped_lock lock(mutex_);
  if (found.ok() && found->version != 0)
    return heads_[{map_id, found->version}] = heads_[{map_id, version}] = *found;
  const auto known = heads_.find({map_id, version});
  if (known == heads_.end()) return found;
  // If the store has lost a version, the sessions that are on it can still resume.
  if (!found.ok() || (version != 0 && memory_.InUse(map_id + known->second.head)))
    return known->second;
  heads_.erase(known);
  return found;
}

absl::StatusOr<MapVersion> MapCatalog::Get(const std::string& map_id, std::uint64_t version,
                                           const Retry& retry) {
  if (map_id.empty()) return MapVersion{};
  RUMBO_RETURN_IF_ERROR(ValidateId("map_id", map_id));
  RUMBO_ASSIGN_OR_RETURN(const Store::MapHead found, Find(map_id, version));
  if (found.version == 0 && version == 0) return NoSuchMap(map_id);
  const std::string name =
      absl::StrCat("map_version ", std::max(version, found.version), " of \"", map_id, "\" ");
  if (found.version == 0) return absl::NotFoundError(name + "is not on the server");
  const auto load = [this, map_id, found, name]() -> absl::StatusOr<Map> {
    RUMBO_ASSIGN_OR_RETURN(const std::string record, store_.LoadMap(map_id, found.version));
    if (!record.starts_with(found.head)) return absl::UnavailableError(name + "has just changed");
    absl::StatusOr<Map> map = stored::DecodeMap(record);
    if (!map.ok()) return Reworded(map.status(), name);
    return map;
  };
  RUMBO_ASSIGN_OR_RETURN(const MapMemory::Prepared prepared,
                         memory_.Get(map_id + found.head, load, retry));
  return MapVersion{Describe(map_id, found.version, prepared->map), prepared, found.head};
}

absl::StatusOr<MapVersion> MapCatalog::LatestIfAny(const std::string& map_id, const Retry& retry) {
  absl::StatusOr<MapVersion> latest = Get(map_id, 0, retry);
  return absl::IsNotFound(latest.status()) ? MapVersion{} : latest;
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
  RUMBO_RETURN_IF_ERROR(Versions(map_id).status());
  RUMBO_RETURN_IF_ERROR(store_.DeleteMap(map_id));
  const std::scoped_lock lock(mutex_);
  std::erase_if(heads_, [&map_id](const auto& known) { return known.first.first == map_id; });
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

absl::StatusOr<MapInfo> MapCatalog::Revert(const std::string& map_id, std::uint64_t version,
                                           const OnAdded& on_added) {
  RUMBO_RETURN_IF_ERROR(CheckVersion(map_id, version).status());
  RUMBO_ASSIGN_OR_RETURN(const MapVersion old, Get(map_id, version));
  return Put(map_id, old.prepared->map, on_added);
}

absl::Status MapCatalog::DeleteVersion(const std::string& map_id, std::uint64_t version) {
  RUMBO_ASSIGN_OR_RETURN(const std::uint64_t latest, CheckVersion(map_id, version));
  if (version != latest) {
    RUMBO_RETURN_IF_ERROR(store_.DeleteMapVersion(map_id, version));
    const std::scoped_lock lock(mutex_);
    heads_.erase({map_id, version});
    return absl::OkStatus();
  }
  return absl::FailedPreconditionError(
      absl::StrCat("version ", version, " of \"", map_id,
                   "\" is the latest; revert to another first, or delete the whole map"));
}

}  // namespace rumbo::server
