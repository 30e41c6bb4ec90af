#pragma once

#include <cstddef>
#include <map>
#include <mutex>
#include <span>
#include <string>

#include "proto/types.h"

// The ids and the quota of the maps that robots upload.
namespace rumbo::server {

// "sha256-" and the first 128 bits of that digest.
std::string ContentId(const Map& map);
bool IsContentId(const std::string& map_id);
// For an attempt to give such a map other content.
absl::Status NamedByContent(const std::string& map_id);

// Whether a robot may add `upload` to those of its maps that are among `others`. A map counts a
// byte for each cell and 32 for each landmark, and at least 1 MiB.
absl::Status CheckQuota(const MapInfo& upload, std::span<const MapInfo> others,
                        std::size_t quota_mb);

// The memory of each robot's uploads that are under way, which has the same quota. Thread-safe.
class UploadsInFlight {
 public:
  // One upload's share, until it is destroyed.
  class Share {
   public:
    Share(UploadsInFlight& all, std::string robot_id) : all_(all), robot_id_(std::move(robot_id)) {}
    Share(const Share&) = delete;
    Share& operator=(const Share&) = delete;
    ~Share();

    // `map` is what has come so far.
    absl::Status GrowTo(const Map& map, std::size_t quota_mb);

   private:
    UploadsInFlight& all_;
    const std::string robot_id_;
    std::size_t bytes_ = 0;
  };

 private:
  std::mutex mutex_;
  std::map<std::string, std::size_t> bytes_;
};

}  // namespace rumbo::server
