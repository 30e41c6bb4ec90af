#pragma once

#include "server/maps/surveyor.h"

namespace rumbo::server {

// What can be said of a map's versions, from their content and from the fleet's survey.
// Thread-safe.
class SiteReports {
 public:
  SiteReports(Site& site, Surveyor& surveyor) : site_(site), surveyor_(surveyor) {}

  // Version zero is the latest, and an old one of zero is the one that it was made from.
  absl::StatusOr<MapComparison> Compare(const std::string& map_id, std::uint64_t version,
                                        std::uint64_t old_version);
  absl::StatusOr<Rehearsal> RehearsalOf(const std::string& map_id, std::uint64_t version);
  absl::StatusOr<MapQuality> Quality(const std::string& map_id, std::uint64_t version,
                                     const LidarKind& lidar);
  // A page of HTML.
  absl::StatusOr<std::string> Acceptance(const AcceptanceQuery& query);

 private:
  absl::StatusOr<MapVersion> Get(const std::string& map_id, std::uint64_t version);
  absl::StatusOr<MapVersion> Before(const MapVersion& map);
  absl::StatusOr<MapQuality> QualityOf(const MapVersion& map, const Survey& survey,
                                       const LidarKind& lidar);

  Site& site_;
  Surveyor& surveyor_;
  // A prediction takes seconds, so one is made at a time, and the last is kept.
  std::mutex mutex_;
  std::pair<std::uint64_t, LidarKind> predicted_for_;
  PredictedQuality predicted_;
};

}  // namespace rumbo::server
