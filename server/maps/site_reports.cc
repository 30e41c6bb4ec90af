#include "server/maps/site_reports.h"

#include <future>

#include "absl/strings/str_cat.h"
#include "client/formats/report/acceptance.h"
#include "core/base/status_macros.h"
#include "core/map/quality.h"
#include "server/worker_pool.h"

namespace rumbo::server {

absl::StatusOr<MapVersion> SiteReports::Get(const std::string& map_id, std::uint64_t version) {
  RUMBO_RETURN_IF_ERROR(ValidateId("map_id", map_id));
  return site_.maps.Get(map_id, version);
}

absl::StatusOr<MapVersion> SiteReports::Before(const MapVersion& map) {
  const MapInfo& info = map.info;
  RUMBO_ASSIGN_OR_RETURN(auto versions, site_.maps.index().Versions(info.map_id));
  const std::uint64_t highest = info.parent_version != 0 ? info.parent_version : info.version - 1;
  std::erase_if(versions, [highest](std::uint64_t version) { return version > highest; });
  if (!versions.empty()) return Get(info.map_id, versions.back());
  return absl::FailedPreconditionError(
      absl::StrCat("\"", info.map_id, "\" has no version before ", info.version));
}

absl::StatusOr<MapComparison> SiteReports::Compare(const std::string& map_id, std::uint64_t version,
                                                   std::uint64_t old_version) {
  RUMBO_ASSIGN_OR_RETURN(const MapVersion now, Get(map_id, version));
  RUMBO_ASSIGN_OR_RETURN(const MapVersion old,
                         old_version != 0 ? Get(map_id, old_version) : Before(now));
  return MapComparison{now.info.version, old.info.version,
                       DifferenceOf(*old.prepared, *now.prepared)};
}

absl::StatusOr<Rehearsal> SiteReports::RehearsalOf(const std::string& map_id,
                                                   std::uint64_t version) {
  RUMBO_ASSIGN_OR_RETURN(const MapVersion now, Get(map_id, version));
  RUMBO_ASSIGN_OR_RETURN(MapVersion old, Get(map_id, 0));
  if (old.info.version == now.info.version) {
    RUMBO_ASSIGN_OR_RETURN(old, Before(now));
  }
  RUMBO_ASSIGN_OR_RETURN(const Survey survey, surveyor_.Of(old));
  return Rehearse(*old.prepared, *now.prepared, survey.scans);
}

absl::StatusOr<MapQuality> SiteReports::QualityOf(const MapVersion& map, const Survey& survey,
                                                  const LidarKind& lidar) {
  RUMBO_RETURN_IF_ERROR(Validate(lidar));
  const std::scoped_lock lock(mutex_);
  if (const std::pair wanted(map.info.digest, lidar); predicted_for_ != wanted) {
    predicted_ = std::async(std::launch::async, [&] {
                   NameThisThread("rumbo-quality", /*niceness=*/15);
                   return PredictQuality(*map.prepared, lidar);
                 }).get();
    predicted_for_ = wanted;
  }
  return MapQuality{predicted_, survey.Places(), survey.Culprits(map.prepared->map)};
}

absl::StatusOr<MapQuality> SiteReports::Quality(const std::string& map_id, std::uint64_t version,
                                                const LidarKind& lidar) {
  RUMBO_ASSIGN_OR_RETURN(const MapVersion map, Get(map_id, version));
  RUMBO_ASSIGN_OR_RETURN(const Survey survey, surveyor_.Of(map));
  return QualityOf(map, survey, lidar);
}

absl::StatusOr<std::string> SiteReports::Acceptance(const AcceptanceQuery& query) {
  RUMBO_ASSIGN_OR_RETURN(const MapVersion map, Get(query.map_id, 0));
  RUMBO_RETURN_IF_ERROR(formats::Validate(query, map.prepared->map));
  RUMBO_ASSIGN_OR_RETURN(const Survey survey, surveyor_.Of(map));
  RUMBO_ASSIGN_OR_RETURN(const MapQuality quality, QualityOf(map, survey, query.lidar));
  return formats::AcceptancePage(
      {query, map.info, map.prepared->map, survey, quality, UnixSeconds()});
}

}  // namespace rumbo::server
