#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "core/map/change_evidence.h"

// What robots have seen of a map's changes, at rest.
namespace rumbo::stored {

struct MapChanges {
  std::uint64_t map_version = 0;
  ChangeEvidence evidence;
};

std::string EncodeMapChanges(const MapChanges& changes);
absl::StatusOr<MapChanges> DecodeMapChanges(std::string_view record);

}  // namespace rumbo::stored
