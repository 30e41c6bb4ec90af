#pragma once

#include <cstddef>
#include <span>
#include <string>

#include "proto/types.h"

// The ids and the quota of the maps that robots upload.
namespace rumbo::server {

// "sha256-" and the first 128 bits of that digest.
std::string ContentId(const Map& map);
bool IsContentId(const std::string& map_id);

// Whether a robot may add `upload` to those of its maps that are among `others`. A map counts a
// byte for each cell and 32 for each landmark, and at least 1 MiB.
absl::Status CheckQuota(const MapInfo& upload, std::span<const MapInfo> others,
                        std::size_t quota_mb);

}  // namespace rumbo::server
