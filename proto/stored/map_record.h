#pragma once

#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "proto/types.h"

// A map at rest, and what a list of maps needs of it.
namespace rumbo::stored {

std::string EncodeMap(const Map& map);
// The result has passed `Validate`.
absl::StatusOr<Map> DecodeMap(std::string_view record);

// Of a map, from the header of its record.
std::uint64_t DigestOf(std::string_view record);

std::string EncodeMapInfo(const MapInfo& info);
absl::StatusOr<MapInfo> DecodeMapInfo(std::string_view record);

}  // namespace rumbo::stored
