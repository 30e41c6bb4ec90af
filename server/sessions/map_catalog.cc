#include "server/sessions/map_catalog.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/status_macros.h"

namespace rumbo::server {
namespace {

MapVersion Describe(const std::string& map_id, std::uint64_t version,
                    std::shared_ptr<const PreparedMap> prepared) {
  MapInfo info = {
      .map_id = map_id, .version = version, .landmark_count = prepared->map.landmarks.size()};
  if (const auto& grid = prepared->map.grid) info.grid = static_cast<const GridGeometry&>(*grid);
  return {std::move(info), std::move(prepared)};
}

absl::Status NoSuchMap(const std::string& map_id) {
  RUMBO_RETURN_IF_ERROR(ValidateId("map_id", map_id));
  return absl::NotFoundError(absl::StrCat("map_id \"", map_id, "\" is not on the server"));
}

}  // namespace

absl::StatusOr<MapInfo> MapCatalog::Put(const std::string& map_id, Map map) {
  RUMBO_RETURN_IF_ERROR(ValidateId("map_id", map_id));
  RUMBO_RETURN_IF_ERROR(Validate(map));
  if (const auto latest = Get(map_id, 0); latest.ok() && latest->prepared->map == map) {
    return latest->info;
  }
  auto prepared = std::make_shared<const PreparedMap>(std::move(map));

  const std::scoped_lock lock(mutex_);
  auto& [latest, older] = maps_[map_id];
  if (latest.prepared) {
    // Robots that start together upload the same map together.
    if (latest.prepared->map == prepared->map) return latest.info;
    older[latest.info.version] = latest.prepared;
  }
  latest = Describe(map_id, latest.info.version + 1, std::move(prepared));
  std::erase_if(older, [](const auto& version) { return version.second.expired(); });
  return latest.info;
}

absl::StatusOr<MapVersion> MapCatalog::Get(const std::string& map_id, std::uint64_t version) const {
  const std::scoped_lock lock(mutex_);
  const auto found = maps_.find(map_id);
  if (found == maps_.end()) return NoSuchMap(map_id);
  const auto& [latest, older] = found->second;
  if (version == 0 || version == latest.info.version) return latest;
  if (const auto old = older.find(version); old != older.end()) {
    if (auto prepared = old->second.lock()) return Describe(map_id, version, std::move(prepared));
  }
  return absl::NotFoundError(absl::StrCat("map_version ", version, " of \"", map_id,
                                          "\" is not on the server; the latest is ",
                                          latest.info.version));
}

std::vector<MapInfo> MapCatalog::List() const {
  const std::scoped_lock lock(mutex_);
  std::vector<MapInfo> infos;
  infos.reserve(maps_.size());
  for (const auto& [map_id, entry] : maps_) infos.push_back(entry.latest.info);
  return infos;
}

absl::Status MapCatalog::Delete(const std::string& map_id) {
  const std::scoped_lock lock(mutex_);
  const auto found = maps_.find(map_id);
  if (found == maps_.end()) return NoSuchMap(map_id);
  const auto& [latest, older] = found->second;
  if (latest.prepared.use_count() > 1 ||
      std::ranges::any_of(older, [](const auto& version) { return !version.second.expired(); })) {
    return absl::FailedPreconditionError(
        absl::StrCat("map \"", map_id, "\" is in use; close its sessions first"));
  }
  maps_.erase(found);
  return absl::OkStatus();
}

}  // namespace rumbo::server
