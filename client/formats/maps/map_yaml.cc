#include "client/formats/maps/map_yaml.h"

#include <fmt/core.h>

#include <algorithm>

#include "absl/strings/ascii.h"
#include "client/formats/text/yaml_section.h"
#include "core/base/status_macros.h"
#include "core/map/map.h"

namespace rumbo::formats {
namespace {

constexpr int kWallsVersion = 1;
constexpr int kSiteVersion = 1;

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

Zone ReadZone(YamlSection& section) {
  Zone zone;
  std::string kind;
  section.Get("name", zone.name);
  section.Get("kind", kind);
  section.Get("polygon", zone.polygon);
  section.RefuseUnknownKeys();
  section.Require({"name", "kind", "polygon"});
  zone.kind = static_cast<ZoneKind>(std::ranges::find(kZoneKindNames, absl::AsciiStrToLower(kind)) -
                                    kZoneKindNames.begin());
  // Many programs close a polygon with its first corner.
  if (zone.polygon.size() > 1 && zone.polygon.front() == zone.polygon.back())
    zone.polygon.pop_back();
  return zone;
}

void ReadSite(YamlSection& root, MapYaml& keys) {
  double version = kSiteVersion;
  root.Get("site_version", version);
  if (version != kSiteVersion)
    root.Fail("site_version", fmt::format("must be {} for this release", kSiteVersion));
  root.Get("views", keys.views);
  root.Get("weights", keys.weights);
  for (YamlSection& section : root.Sections("zones")) keys.zones.push_back(ReadZone(section));
  for (YamlSection& section : root.Sections("stations")) {
    std::vector<double> pose = {0, 0, 0};
    double view = 0;
    section.Get("name", keys.stations.emplace_back().name);
    section.Get("pose", pose);
    section.Get("view", view);
    section.RefuseUnknownKeys();
    section.Require({"name", "pose"});
    if (pose.size() != 3) section.Fail("pose", "must be [x, y, yaw], with decimal points");
    pose.resize(3);
    keys.stations.back().pose = {pose[0], pose[1], pose[2]};
    keys.view_ids.push_back(view >= 1 && view <= 1e9 ? static_cast<std::uint64_t>(view) : 0);
  }
  if (const absl::Status invalid = ValidateSite({.zones = keys.zones, .stations = keys.stations});
      !invalid.ok())
    root.FailAtKey(std::string(invalid.message()));
}

std::string InQuotes(const std::string& text) {
  YAML::Emitter out;
  out << YAML::DoubleQuoted << text;
  return out.c_str();
}

std::string FormatSite(const MapYaml& keys) {
  std::string text = keys.zones.empty() ? "" : "zones:\n";
  for (const auto& [name, kind, polygon] : keys.zones) {
    std::string corners;
    for (const auto& [x, y] : polygon)
      corners += fmt::format("{}[{}, {}]", corners.empty() ? "" : ", ", x, y);
    text += fmt::format("  - {{name: {}, kind: {}, polygon: [{}]}}\n", InQuotes(name),
                        kZoneKindNames.at(static_cast<std::size_t>(kind)), corners);
  }
  if (!keys.stations.empty()) text += "stations:\n";
  for (std::size_t i = 0; const auto& [name, pose, view] : keys.stations) {
    const std::uint64_t id = keys.view_ids[i++];
    text += fmt::format("  - {{name: {}, pose: [{}, {}, {}]{}}}\n", InQuotes(name), pose.x, pose.y,
                        pose.yaw, id == 0 ? "" : fmt::format(", view: {}", id));
  }
  if (!keys.views.empty()) text += fmt::format("views: {}\n", InQuotes(keys.views));
  if (!keys.weights.empty()) text += fmt::format("weights: {}\n", InQuotes(keys.weights));
  return text.empty() ? text : text + fmt::format("site_version: {}\n", kSiteVersion);
}

}  // namespace

absl::StatusOr<MapYaml> ReadMapYaml(const Path& path) {
  RUMBO_ASSIGN_OR_RETURN(const YAML::Node document, YamlSection::Load(path, kMostMapYamlKib));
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
  ReadSite(root, keys);
  RUMBO_RETURN_IF_ERROR(status);
  const std::size_t own = (keys.georeference ? 1 : 0) + (keys.landmarks.empty() ? 0 : 1);
  const auto of_site =
      std::ranges::count_if(std::array{"zones", "stations", "views", "site_version"},
                            [&root](const char* key) { return root.Has(key); });
  keys.has_grid = own == 0 || document.size() > own + of_site;
  return keys;
}

std::string FormatMapYaml(const MapYaml& keys) {
  std::string text = keys.georeference ? FormatGeoreference(*keys.georeference) : "";
  if (!keys.landmarks.empty())
    text += fmt::format("landmarks: {}\n", YAML::Dump(YAML::Node(keys.landmarks)));
  if (!keys.walls.empty())
    text += fmt::format("walls: {}\nwalls_version: {}\n", YAML::Dump(YAML::Node(keys.walls)),
                        kWallsVersion);
  return text + FormatSite(keys);
}

}  // namespace rumbo::formats
