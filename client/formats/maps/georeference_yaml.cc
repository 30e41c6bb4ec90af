#include "client/formats/maps/georeference_yaml.h"

#include <fmt/core.h>

#include "client/formats/text/yaml_section.h"
#include "core/base/status_macros.h"
#include "core/map/map.h"

namespace rumbo::formats {

absl::StatusOr<GeoreferenceYaml> ReadGeoreference(const Path& path) {
  RUMBO_ASSIGN_OR_RETURN(const YAML::Node document, YamlSection::Load(path));
  absl::Status status;
  YamlSection root(path, document, "", status);
  if (!root.Has("georeference")) return GeoreferenceYaml{};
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
  RUMBO_RETURN_IF_ERROR(status);
  return GeoreferenceYaml{georeference, document.size() == 1};
}

std::string FormatGeoreference(const Georeference& georeference) {
  const auto& [latitude_deg, longitude_deg, altitude_m] = georeference.origin;
  return fmt::format(
      "georeference:\n  latitude_deg: {}\n  longitude_deg: {}\n  altitude_m: {}\n  yaw_rad: {}\n",
      latitude_deg, longitude_deg, altitude_m, georeference.yaw_rad);
}

}  // namespace rumbo::formats
