// Maps, and each version as one file.

#include <openssl/evp.h>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "client/formats/maps/map_files.h"
#include "core/base/status_macros.h"
#include "core/map/prepared_map.h"
#include "server/http/api.h"

namespace rumbo::server::api {
namespace {

struct Archive {
  std::uint64_t digest;
  std::string bytes;
  std::string sha256;
};

// A fleet asks for the same one at the same time, so they share it.
class Archives {
 public:
  std::shared_ptr<const Archive> Of(const MapVersion& map) {
    const std::scoped_lock lock(mutex_);
    std::shared_ptr<const Archive> archive = last_.lock();
    if (archive && archive->digest == map.info.digest) return archive;
    std::string bytes = formats::Tar(formats::FilesOf(map.prepared->map));
    std::array<unsigned char, 32> hash = {};
    EVP_Digest(bytes.data(), bytes.size(), hash.data(), nullptr, EVP_sha256(), nullptr);
    archive = std::make_shared<const Archive>(
        Archive{map.info.digest, std::move(bytes),
                absl::BytesToHexString(std::string(hash.begin(), hash.end()))});
    last_ = archive;
    return archive;
  }

 private:
  std::mutex mutex_;
  std::weak_ptr<const Archive> last_;
};

Json MapOf(const MapInfo& info) {
  return {{"map_id", info.map_id},
          {"version", info.version},
          {"digest", DigestText(info.digest)},
          {"unix_s", info.unix_s},
          {"note", info.note}};
}

std::string InPath(const std::string& id) {
  std::string text;
  for (const unsigned char byte : id) {
    const bool is_plain = absl::ascii_isalnum(byte) || byte == '-' || byte == '_';
    text += is_plain ? std::string(1, static_cast<char>(byte))
                     : absl::StrCat("%", absl::Hex(byte, absl::kZeroPad2));
  }
  return text;
}

absl::Status ListMaps(Backend& backend, const Request& /*request*/, Response& response) {
  RUMBO_ASSIGN_OR_RETURN(const std::vector<MapInfo> infos, backend.site.maps.index().List());
  Json maps = Json::array();
  for (const MapInfo& info : infos) maps.push_back(MapOf(info));
  return Send({{"maps", std::move(maps)}}, response);
}

absl::Status SendVersion(Archives& archives, Backend& backend, const Request& request,
                         Response& response) {
  const std::string map_id = request.matches[1];
  // As with GetMap.
  if (IsContentId(map_id)) RUMBO_RETURN_IF_ERROR(backend.Authorize(CallerOf(request), Need::kRead));
  std::uint64_t version = 0;
  if (request.matches[2] != "latest" &&
      (!absl::SimpleAtoi(request.matches[2].str(), &version) || version == 0))
    return absl::InvalidArgumentError("the version must be a number from 1, or latest");
  RUMBO_ASSIGN_OR_RETURN(const MapVersion map, backend.site.maps.Get(map_id, version));
  const std::shared_ptr<const Archive> archive = archives.Of(map);
  if (request.matches[3].matched) {
    response.set_header("ETag", absl::StrCat("\"", archive->sha256, "\""));
    response.set_content_provider(
        archive->bytes.size(), "application/x-tar",
        [archive](std::size_t offset, std::size_t length, httplib::DataSink& sink) {
          const std::string_view bytes = archive->bytes;
          const std::string_view part = bytes.substr(std::min(offset, bytes.size()), length);
          return !part.empty() && sink.write(part.data(), part.size());
        });
    return absl::OkStatus();
  }
  Json json = MapOf(map.info);
  json["file"] = {{"url", absl::StrCat("/api/v1/maps/", InPath(map_id), "/versions/",
                                       map.info.version, "/file")},
                  {"bytes", archive->bytes.size()},
                  {"sha256", archive->sha256}};
  json["stations"] = Json::array();
  for (const Station& station : map.prepared->map.stations)
    json["stations"].push_back({{"name", station.name}, {"pose", PoseOf(station.pose)}});
  return Send(json, response);
}

}  // namespace

void AddMapRoutes(httplib::Server& server, Backend& backend) {
  server.Get("/api/v1/maps", Guarded(backend, Need::kRead, ListMaps));
  const auto send = [archives = std::make_shared<Archives>()](
                        Backend& served, const Request& request, Response& response) {
    return SendVersion(*archives, served, request, response);
  };
  server.Get("/api/v1/maps/(.{1,128})/versions/([^/]{1,20})(/file)?",
             Guarded(backend, Need::kRead, send, OfRobot::kAny));
}

}  // namespace rumbo::server::api
