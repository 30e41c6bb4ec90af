#include "proto/types.h"

#include <zlib.h>

#include <algorithm>
#include <random>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"
#include "core/input/defects.h"

namespace rumbo {

absl::Status ValidateId(const char* field, const std::string& id) {
  if (id.empty() || id.size() > kMaxIdBytes) {
    return absl::InvalidArgumentError(
        absl::StrCat(field, " must have 1 to ", kMaxIdBytes, " bytes, not ", id.size()));
  }
  return ValidateLine(field, id, kMaxIdBytes);
}

absl::Status ValidateLine(const char* field, const std::string& text, std::size_t most_bytes) {
  if (text.size() > most_bytes)
    return absl::InvalidArgumentError(
        absl::StrCat(field, " must have at most ", most_bytes, " bytes, not ", text.size()));
  if (std::ranges::any_of(text, absl::ascii_iscntrl))
    return absl::InvalidArgumentError(absl::StrCat(field, " must have no control characters"));
  return absl::OkStatus();
}

std::string NewRunId() {
  std::random_device entropy;
  return absl::StrCat(absl::Hex(entropy(), absl::kZeroPad8), absl::Hex(entropy(), absl::kZeroPad8));
}

absl::Status Validate(const SessionConfig& config) {
  RUMBO_RETURN_IF_ERROR(ValidateId("robot_id", config.robot_id));
  if (!config.map_id.empty()) RUMBO_RETURN_IF_ERROR(ValidateId("map_id", config.map_id));
  if (!config.build_map_id.empty()) {
    RUMBO_RETURN_IF_ERROR(ValidateId("build_map_id", config.build_map_id));
    if (!config.map_id.empty())
      return absl::InvalidArgumentError("give map_id or build_map_id, but not both");
  }
  if (config.floor_map_ids.size() > kMaxFloors)
    return absl::InvalidArgumentError(
        absl::StrCat("floor_map_ids has more than the limit of ", kMaxFloors, " entries"));
  for (const std::string& map_id : config.floor_map_ids) {
    RUMBO_RETURN_IF_ERROR(ValidateId("each of floor_map_ids", map_id));
    if (std::ranges::count(config.floor_map_ids, map_id) > 1)
      return absl::InvalidArgumentError(absl::StrCat("floor_map_ids has \"", map_id, "\" twice"));
  }
  if (const absl::Status status = Validate(config.robot); !status.ok()) {
    return absl::InvalidArgumentError(absl::StrCat("robot.", status.message()));
  }
  if (const auto defect = config.start ? FindDefect(*config.start) : std::nullopt) {
    return absl::InvalidArgumentError(absl::StrCat("start.", defect->detail));
  }
  if (const absl::Status status = Validate(config.localizer); !status.ok()) {
    return absl::InvalidArgumentError(absl::StrCat("options.", status.message()));
  }
  return absl::OkStatus();
}

SessionConfig OnFirstFloor(SessionConfig config) {
  if (config.map_id.empty() && config.build_map_id.empty() && !config.floor_map_ids.empty())
    config.map_id = config.floor_map_ids[0];
  return config;
}

bool Jumps(const SessionConfig& before, const SessionChange& change) {
  const auto* map = std::get_if<MapSwitch>(&change);
  if (map == nullptr) return std::holds_alternative<NewSearch>(change);
  if (map->purpose == MapSwitch::Purpose::kStartMapping)
    return map->map_id != before.build_map_id || map->pose;
  return map->purpose == MapSwitch::Purpose::kLocalize;
}

absl::StatusOr<SessionConfig> After(SessionConfig config, const SessionChange& change) {
  if (const auto* map = std::get_if<MapSwitch>(&change)) {
    if (const auto defect = map->pose ? FindDefect(*map->pose) : std::nullopt)
      return absl::InvalidArgumentError(absl::StrCat("change.map.pose.", defect->detail));
    const bool builds = map->purpose == MapSwitch::Purpose::kStartMapping;
    if (builds) RUMBO_RETURN_IF_ERROR(ValidateId("change.start_mapping.map_id", map->map_id));
    if (Jumps(config, change)) {
      config.map_id = builds ? "" : map->map_id;
      config.build_map_id = builds ? map->map_id : "";
      config.map_version = builds ? 0 : map->map_version;
      config.follow_latest_map = config.map_version == 0 || map->follow_latest_map;
      config.start = map->pose;
    }
    config.mapping_stopped = !builds && !config.build_map_id.empty();
  } else if (const auto* lidar = std::get_if<Lidar>(&change)) {
    config.robot.lidars.push_back(*lidar);
  } else {
    config.start.reset();
  }
  if (const absl::Status status = Validate(config); !status.ok())
    return Reworded(status, "after the change, ");
  return config;
}

std::uint32_t OccupiedCrc32(const Map& map) {
  if (!map.grid) return 0;
  std::vector<Bytef> occupied(map.grid->cells.size());
  std::ranges::transform(map.grid->cells, occupied.begin(),
                         [](Cell cell) { return cell == Cell::kOccupied; });
  return crc32_z(0, occupied.data(), occupied.size());
}

}  // namespace rumbo
