#include "server/maps/map_uploads.h"

#include <openssl/evp.h>

#include <algorithm>
#include <array>
#include <memory>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "proto/map_chunks.h"
#include "rumbo/v1/map_service.pb.h"
#include "server/options.h"

namespace rumbo::server {
namespace {

constexpr const char* kPrefix = "sha256-";
constexpr std::size_t kDigestBytes = 16;

std::size_t CountedBytes(const MapInfo& map) {
  return std::max(kMebibyte, (map.grid ? map.grid->size() : 0) + 32 * map.landmark_count);
}

absl::Status OverQuota(const std::string& robot_id, std::size_t quota_mb, const char* remedy) {
  return absl::ResourceExhaustedError(
      absl::StrCat("the maps of robot_id \"", robot_id,
                   "\" would pass the server's --max-robot-maps-mb of ", quota_mb, "; ", remedy));
}

}  // namespace

std::string ContentId(const Map& map) {
  const std::unique_ptr<EVP_MD_CTX, void (*)(EVP_MD_CTX*)> context(EVP_MD_CTX_new(),
                                                                   EVP_MD_CTX_free);
  EVP_DigestInit(context.get(), EVP_sha256());
  SplitMap(map, [&context](const v1::MapChunk& chunk) {
    const std::string bytes = chunk.SerializeAsString();
    return EVP_DigestUpdate(context.get(), bytes.data(), bytes.size()) == 1;
  });
  std::array<unsigned char, EVP_MAX_MD_SIZE> digest = {};
  EVP_DigestFinal(context.get(), digest.data(), nullptr);
  return kPrefix + absl::BytesToHexString(std::string(digest.data(), &digest[kDigestBytes]));
}

bool IsContentId(const std::string& map_id) { return map_id.starts_with(kPrefix); }

absl::Status NamedByContent(const std::string& map_id) {
  return absl::FailedPreconditionError(absl::StrCat(
      "map \"", map_id, "\" is named by its content, so it cannot change; put it under a name"));
}

absl::Status CheckQuota(const MapInfo& upload, std::span<const MapInfo> others,
                        std::size_t quota_mb) {
  std::size_t bytes = CountedBytes(upload);
  for (const MapInfo& map : others) {
    if (map.uploaded_by == upload.uploaded_by && map.map_id != upload.map_id)
      bytes += CountedBytes(map);
  }
  if (bytes <= quota_mb * kMebibyte) return absl::OkStatus();
  return OverQuota(upload.uploaded_by, quota_mb, "an admin can delete those that are out of use");
}

UploadsInFlight::Share::~Share() {
  const std::scoped_lock lock(all_.mutex_);
  all_.bytes_[robot_id_] -= bytes_;
}

absl::Status UploadsInFlight::Share::GrowTo(const Map& map, std::size_t quota_mb) {
  const std::size_t parts = map.landmarks.size() + map.faces.size() + map.weights.size() / 4 +
                            kMaxViewSurfaces * map.stations.size();
  const std::size_t bytes =
      std::max({kMebibyte, (map.grid ? map.grid->size() : 0) + 32 * parts, bytes_}) - bytes_;
  const std::scoped_lock lock(all_.mutex_);
  std::size_t& total = all_.bytes_[robot_id_];
  if (!robot_id_.empty() && total + bytes > quota_mb * kMebibyte)
    return OverQuota(robot_id_, quota_mb, "its uploads that are under way count too");
  total += bytes;
  bytes_ += bytes;
  return absl::OkStatus();
}

}  // namespace rumbo::server
