#include "server/maps/map_index.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"
#include "proto/stored/map_record.h"

namespace rumbo::server {
namespace {

constexpr std::size_t kMostUnsavedMaps = 32;

}  // namespace

absl::Status NoSuchMap(const std::string& map_id) {
  return absl::NotFoundError(absl::StrCat("map_id \"", map_id, "\" is not on the server"));
}

absl::Status NoSuchVersion(const std::string& map_id, std::uint64_t version) {
  return absl::NotFoundError(
      absl::StrCat("map_version ", version, " of \"", map_id, "\" is not on the server"));
}

MapInfo InfoOf(const std::string& map_id, const Store::MapHead& found) {
  MapInfo info = stored::DecodeMapInfo(found.info).value_or(MapInfo{});
  info.map_id = map_id;
  info.version = found.version;
  if (!found.head.empty()) info.digest = stored::DigestOf(found.head);
  return info;
}

absl::StatusOr<Store::MapHead> MapIndex::Find(
    const std::string& map_id, std::uint64_t version,
    absl::FunctionRef<bool(const std::string&)> is_in_use) {
  absl::StatusOr<Store::MapHead> found = store_.FindMap(map_id, version);
  const std::scoped_lock lock(mutex_);
  if (found.ok() && found->version != 0) {
    highest_[map_id] = std::max(highest_[map_id], found->version);
    return heads_[{map_id, found->version}] = heads_[{map_id, version}] = *found;
  }
  if (const auto kept = unsaved_.find(map_id); kept != unsaved_.end() && version <= 1)
    return Store::MapHead{1, kept->second.record.substr(0, Store::kHeadBytes), kept->second.info};
  const auto known = heads_.find({map_id, version});
  if (known == heads_.end()) return found;
  if (!found.ok() || (version != 0 && is_in_use(known->second.head))) return known->second;
  heads_.erase(known);
  return found;
}

absl::StatusOr<std::string> MapIndex::Load(const std::string& map_id, std::uint64_t version) {
  std::unique_lock lock(mutex_);
  if (const auto kept = unsaved_.find(map_id); kept != unsaved_.end()) return kept->second.record;
  lock.unlock();
  return store_.LoadMap(map_id, version);
}

std::uint64_t MapIndex::NextVersion(const std::string& map_id) {
  const std::scoped_lock lock(mutex_);
  const auto found = highest_.find(map_id);
  return found == highest_.end() ? 1 : found->second + 1;
}

bool MapIndex::KeepUnsaved(const MapInfo& info, std::string record) {
  const std::scoped_lock lock(mutex_);
  if (unsaved_.size() >= kMostUnsavedMaps) return false;
  unsaved_[info.map_id] = {stored::EncodeMapInfo(info), std::move(record)};
  return true;
}

void MapIndex::SaveUnsaved() {
  std::unique_lock lock(mutex_);
  if (unsaved_.empty()) return;
  const auto [map_id, map] = *unsaved_.begin();
  lock.unlock();
  if (!store_.AddMap(map_id, map.info, map.record, {}).ok()) return;
  lock.lock();
  unsaved_.erase(map_id);
}

absl::StatusOr<std::vector<MapInfo>> MapIndex::List() const {
  RUMBO_ASSIGN_OR_RETURN(const auto listed, store_.ListMaps());
  std::vector<MapInfo> infos;
  infos.reserve(listed.size());
  for (const auto& [map_id, record, version] : listed)
    infos.push_back(InfoOf(map_id, {version, "", record}));
  std::ranges::sort(infos, {}, &MapInfo::map_id);
  return infos;
}

absl::StatusOr<std::vector<std::uint64_t>> MapIndex::Versions(const std::string& map_id) const {
  RUMBO_RETURN_IF_ERROR(ValidateId("map_id", map_id));
  RUMBO_ASSIGN_OR_RETURN(std::vector<std::uint64_t> versions, store_.ListMapVersions(map_id));
  if (versions.empty()) return NoSuchMap(map_id);
  std::ranges::sort(versions);
  return versions;
}

absl::StatusOr<std::vector<MapInfo>> MapIndex::History(const std::string& map_id) const {
  RUMBO_ASSIGN_OR_RETURN(const std::vector<std::uint64_t> versions, Versions(map_id));
  RUMBO_ASSIGN_OR_RETURN(const Store::MapHead latest, store_.FindMap(map_id, 0));
  std::vector<MapInfo> infos;
  for (const std::uint64_t version : versions) {
    RUMBO_ASSIGN_OR_RETURN(const Store::MapHead found, store_.FindMap(map_id, version));
    if (found.version != 0)
      infos.emplace_back(InfoOf(map_id, found)).held_back |= version > latest.version;
  }
  return infos;
}

absl::Status MapIndex::Delete(const std::string& map_id) {
  RUMBO_RETURN_IF_ERROR(Versions(map_id).status());
  RUMBO_RETURN_IF_ERROR(store_.DeleteMap(map_id));
  const std::scoped_lock lock(mutex_);
  std::erase_if(heads_, [&map_id](const auto& known) { return known.first.first == map_id; });
  return absl::OkStatus();
}

absl::Status MapIndex::DeleteVersion(const std::string& map_id, std::uint64_t version) {
  RUMBO_ASSIGN_OR_RETURN(const std::vector<std::uint64_t> versions, Versions(map_id));
  if (!std::ranges::binary_search(versions, version)) return NoSuchVersion(map_id, version);
  RUMBO_ASSIGN_OR_RETURN(const Store::MapHead latest, store_.FindMap(map_id, 0));
  if (version == latest.version)
    return absl::FailedPreconditionError(
        absl::StrCat("version ", version, " of \"", map_id,
                     "\" is the latest; revert to another first, or delete the whole map"));
  RUMBO_RETURN_IF_ERROR(store_.DeleteMapVersion(map_id, version));
  const std::scoped_lock lock(mutex_);
  heads_.erase({map_id, version});
  return absl::OkStatus();
}

}  // namespace rumbo::server
