#include "core/map/map.h"

#include <algorithm>
#include <span>
#include <unordered_set>
#include <utility>

#include "absl/strings/ascii.h"
#include "core/base/check_ranges.h"
#include "core/base/status_macros.h"
#include "core/map/wall_faces.h"

namespace rumbo {
namespace {

constexpr double kMostCoverings = 16;

absl::Status ValidateName(const std::string& name) {
  if (!name.empty() && name.size() <= kMaxNameBytes &&
      std::ranges::none_of(name, absl::ascii_iscntrl) &&
      absl::StripAsciiWhitespace(name).size() == name.size())
    return absl::OkStatus();
  return absl::InvalidArgumentError(
      absl::StrCat("name must have 1 to ", kMaxNameBytes,
                   " bytes, with no control characters, and no space at its ends"));
}

bool IsOnSite(const Point2& point) { return std::abs(point.x) + std::abs(point.y) <= 1e8; }

template <typename Named>
absl::Status ValidateNamed(const char* field, const std::vector<Named>& all, std::size_t most) {
  if (all.size() > most)
    return absl::InvalidArgumentError(
        absl::StrCat(field, " has more than the limit of ", most, " entries"));
  std::unordered_set<std::string> names;
  for (const Named& each : all) {
    const std::size_t index = names.size();
    const absl::Status status = names.insert(each.name).second
                                    ? Validate(each)
                                    : absl::InvalidArgumentError("name stands twice");
    if (!status.ok())
      return Reworded(status, absl::StrCat(field, "[", index, "]."),
                      ValidateName(each.name).ok() ? absl::StrCat(", in \"", each.name, "\"") : "");
  }
  return absl::OkStatus();
}

absl::Status ValidateMarks(const Map& map) {
  std::size_t corners = 0;
  double coverings = 0;
  for (const Zone& zone : map.zones) {
    corners += zone.polygon.size();
    if (map.grid)
      coverings += std::min(1.0, AreaOf(zone.polygon) / Square(map.grid->resolution_m) /
                                     static_cast<double>(map.grid->size()));
  }
  if (corners > kMaxCornersInAll)
    return absl::InvalidArgumentError(
        absl::StrCat("zones have more than the limit of ", kMaxCornersInAll, " corners in all"));
  if (coverings > kMostCoverings)
    return absl::InvalidArgumentError(absl::StrCat("zones cover the grid more than the limit of ",
                                                   kMostCoverings, " times over"));
  if (map.weights.size() > kMaxWallWeights)
    return absl::InvalidArgumentError(
        absl::StrCat("weights has more than the limit of ", kMaxWallWeights, " entries"));
  std::int64_t last = -1;
  for (const auto& [cell, percent] : map.weights) {
    if (!map.grid || cell >= map.grid->size() || cell <= std::exchange(last, cell) || percent > 100)
      return absl::InvalidArgumentError(
          "weights must be of the grid's cells, in their order, and at most 100 percent");
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status Validate(const Polygon& polygon) {
  if (polygon.size() < 3 || polygon.size() > kMaxCorners)
    return absl::InvalidArgumentError(
        absl::StrCat("polygon must have 3 to ", kMaxCorners, " corners, not ", polygon.size()));
  if (!std::ranges::all_of(polygon, IsOnSite))
    return absl::InvalidArgumentError(
        "polygon has a corner that is not finite, or is beyond 1e8 m");
  if (CrossesItself(polygon)) return absl::InvalidArgumentError("polygon crosses itself");
  return AreaOf(polygon) > 0 ? absl::OkStatus() : absl::InvalidArgumentError("polygon has no area");
}

absl::Status Validate(const Zone& zone) {
  RUMBO_RETURN_IF_ERROR(ValidateName(zone.name));
  if (static_cast<std::size_t>(zone.kind) >= kZoneKindNames.size())
    return absl::InvalidArgumentError("kind must be changing, fixed or excluded");
  return Validate(zone.polygon);
}

absl::Status Validate(const Station& station) {
  RUMBO_RETURN_IF_ERROR(ValidateName(station.name));
  if (!IsOnSite({station.pose.x, station.pose.y}) || !(std::abs(station.pose.yaw) <= 7))
    return absl::InvalidArgumentError("pose is not finite, or is beyond 1e8 m or 7 rad");
  const auto is_sound = [](const Station::Surface& surface) {
    return Norm(surface.from.x, surface.from.y) + Norm(surface.to.x, surface.to.y) < 200 &&
           Norm(surface.to.x - surface.from.x, surface.to.y - surface.from.y) > 1e-3;
  };
  if (station.view.size() <= kMaxViewSurfaces && std::ranges::all_of(station.view, is_sound))
    return absl::OkStatus();
  return absl::InvalidArgumentError(
      absl::StrCat("view must have at most ", kMaxViewSurfaces,
                   " surfaces, each with a length, and within 100 m"));
}

absl::StatusOr<PoseReset> Resolved(const PoseReset& pose, const Map* map) {
  if (pose.station.empty()) return pose;
  for (const Station& station :
       map != nullptr ? std::span(map->stations) : std::span<const Station>()) {
    if (station.name == pose.station)
      return PoseReset{station.pose, pose.is_region() ? Covariance3{} : pose.covariance};
  }
  return absl::NotFoundError(absl::StrCat("the map has no station \"", pose.station, "\""));
}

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

absl::Status ValidateSite(const Map& map) {
  RUMBO_RETURN_IF_ERROR(ValidateNamed("zones", map.zones, kMaxZones));
  RUMBO_RETURN_IF_ERROR(ValidateNamed("stations", map.stations, kMaxStations));
  return ValidateMarks(map);
}

absl::Status Validate(const Map& map) {
  if (!map.grid && map.landmarks.empty() && !map.georeference) {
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
  RUMBO_RETURN_IF_ERROR(ValidateSite(map));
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
