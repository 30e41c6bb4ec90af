#include "core/map/map.h"

#include <unordered_set>

#include "core/base/check_ranges.h"
#include "core/base/status_macros.h"
#include "core/map/wall_faces.h"

namespace rumbo {

absl::Status Validate(const Landmark& landmark) {
  return CheckRanges("", {{"x", landmark.position.x, -1e8, 1e8},
                          {"y", landmark.position.y, -1e8, 1e8},
                          {"radius", landmark.radius_m, 0, 2}});
}

absl::Status Validate(const Georeference& georeference) {
  const auto& [latitude_deg, longitude_deg, altitude_m] = georeference.origin;
  return CheckRanges("georeference.", {{"latitude_deg", latitude_deg, -90, 90},
                                       {"longitude_deg", longitude_deg, -360, 360},
                                       {"altitude_m", altitude_m, -1e5, 1e5},
                                       {"yaw_rad", georeference.yaw_rad, -7, 7}});
}

absl::Status Validate(const Map& map) {
  if (map == Map{}) {
    return absl::InvalidArgumentError(
        "the map has neither a grid nor landmarks, and no georeference");
  }
  if (map.georeference) RUMBO_RETURN_IF_ERROR(Validate(*map.georeference));
  if (map.landmarks.size() > kMaxLandmarks) {
    return absl::ResourceExhaustedError(
        absl::StrCat("landmarks has more than ", kMaxLandmarks, " entries"));
  }
  std::unordered_set<std::uint64_t> ids;
  for (const Landmark& landmark : map.landmarks) {
    const absl::Status status = ids.insert(landmark.id).second
                                    ? Validate(landmark)
                                    : absl::InvalidArgumentError("its id stands twice");
    if (!status.ok())
      return absl::InvalidArgumentError(
          absl::StrCat("landmark ", landmark.id, ": ", status.message()));
  }
  if (map.faces.size() > kMaxWallFaces) {
    return absl::ResourceExhaustedError(
        absl::StrCat("faces has more than ", kMaxWallFaces, " entries"));
  }
  if (!map.grid)
    return map.faces.empty() ? absl::OkStatus() : absl::InvalidArgumentError("faces need a grid");
  RUMBO_RETURN_IF_ERROR(Validate(*map.grid));
  for (std::size_t i = 0; i < map.faces.size(); ++i) {
    if (const absl::Status status = Validate(map.faces[i], *map.grid); !status.ok())
      return absl::InvalidArgumentError(absl::StrCat("faces[", i, "]: ", status.message()));
  }
  return absl::OkStatus();
}

}  // namespace rumbo
