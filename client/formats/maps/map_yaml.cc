#include "client/formats/maps/map_yaml.h"

#include <fmt/core.h>

#include "client/formats/text/yaml_section.h"
#include "core/base/status_macros.h"
#include "core/map/map.h"

namespace rumbo::formats {
namespace {

constexpr int kWallsVersion = 1;

Georeference ReadGeoreference(YamlSection& root) {
  YamlSection section = root.Section("georeference");
  Georeference georeference;
  section.Get("latitude_deg", georeference.origin.latitude_deg);
  section.Get("longitude_deg", georeference.origin.longitude_deg);
  section.Get("altitude_m", georeference.origin.altitude_m);
  section.Get("yaw_rad", georeference.yaw_rad);
  section.RefuseUnknownKeys();
  section.Require({"latitude_deg", "longitude_deg"});
  if (const absl::Status invalid = Validate(georeference); !invalid.ok())
    root.FailAtKey(std::string(invalid.message()));
  return georeference;
}

std::string FormatGeoreference(const Georeference& georeference) {
  const auto& [latitude_deg, longitude_deg, altitude_m] = georeference.origin;
  return fmt::format(
      "georeference:\n  latitude_deg: {}\n  longitude_deg: {}\n  altitude_m: {}\n  yaw_rad: {}\n",
      latitude_deg, longitude_deg, altitude_m, georeference.yaw_rad);
}

}  // namespace

absl::StatusOr<MapYaml> ReadMapYaml(const Path& path) {
  RUMBO_ASSIGN_OR_RETURN(const YAML::Node document, YamlSection::Load(path));
  absl::Status status;
  YamlSection root(path, document, "", status);
  MapYaml keys;
  if (root.Has("georeference")) keys.georeference = ReadGeoreference(root);
  root.Get("landmarks", keys.landmarks);
  root.Get("walls", keys.walls);
  double version = kWallsVersion;
  root.Get("walls_version", version);
  if (version != kWallsVersion)
    root.Fail("walls_version", fmt::format("must be {} for this release", kWallsVersion));
  RUMBO_RETURN_IF_ERROR(status);
  const std::size_t own = (keys.georeference ? 1 : 0) + (keys.landmarks.empty() ? 0 : 1);
  keys.has_grid = own == 0 || document.size() > own;
  return keys;
}

std::string FormatMapYaml(const MapYaml& keys) {
  std::string text = keys.georeference ? FormatGeoreference(*keys.georeference) : "";
  if (!keys.landmarks.empty())
    text += fmt::format("landmarks: {}\n", YAML::Dump(YAML::Node(keys.landmarks)));
  if (!keys.walls.empty())
    text += fmt::format("walls: {}\nwalls_version: {}\n", YAML::Dump(YAML::Node(keys.walls)),
                        kWallsVersion);
  return text;
}

}  // namespace rumbo::formats
