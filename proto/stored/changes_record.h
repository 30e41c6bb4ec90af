#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "core/map/site_changes.h"

// What robots have seen of a map's changes, at rest.
namespace rumbo::stored {

std::string EncodeMapChanges(const SiteChanges& changes, std::uint64_t map_version);
// They are carried to this version of the map, which has a grid.
absl::StatusOr<SiteChanges> DecodeMapChanges(std::string_view record, const Map& map,
                                             std::uint64_t map_version);

}  // namespace rumbo::stored
