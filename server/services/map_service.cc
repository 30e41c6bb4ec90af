#include <spdlog/spdlog.h>

#include <utility>

#include "core/status_macros.h"
#include "proto/convert.h"
#include "proto/grpc_status.h"
#include "proto/map_chunks.h"
#include "rumbo/v1/map_service.grpc.pb.h"
#include "server/services/services.h"

namespace rumbo::server {
namespace {

// Synchronous, so that preparing a large map runs on none of the threads that serve robots.
class MapService final : public v1::MapService::Service {
 public:
  explicit MapService(MapCatalog& maps) : maps_(maps) {}

  grpc::Status PutMap(grpc::ServerContext* /*context*/,
                      grpc::ServerReader<v1::PutMapRequest>* reader,
                      v1::PutMapResponse* response) override {
    const absl::StatusOr<MapInfo> info = Receive(*reader);
    if (info.ok()) {
      ToProto(*info, *response->mutable_map());
      spdlog::info("map put: {:?}, version {}", info->map_id, info->version);
    }
    return ToGrpc(info.status());
  }

  grpc::Status GetMap(grpc::ServerContext* /*context*/, const v1::GetMapRequest* request,
                      grpc::ServerWriter<v1::GetMapResponse>* writer) override {
    const absl::StatusOr<MapVersion> version = maps_.Get(request->map_id(), request->version());
    if (!version.ok()) return ToGrpc(version.status());
    v1::GetMapResponse response;
    ToProto(version->info, *response.mutable_map());
    SplitMap(version->prepared->map, [&](const v1::MapChunk& chunk) {
      *response.mutable_chunk() = chunk;
      return writer->Write(std::exchange(response, {}));
    });
    return grpc::Status::OK;
  }

  grpc::Status ListMaps(grpc::ServerContext* /*context*/, const v1::ListMapsRequest* /*request*/,
                        v1::ListMapsResponse* response) override {
    for (const MapInfo& info : maps_.List()) ToProto(info, *response->add_maps());
    return grpc::Status::OK;
  }

  grpc::Status DeleteMap(grpc::ServerContext* /*context*/, const v1::DeleteMapRequest* request,
                         v1::DeleteMapResponse* /*response*/) override {
    return ToGrpc(maps_.Delete(request->map_id()));
  }

 private:
  absl::StatusOr<MapInfo> Receive(grpc::ServerReader<v1::PutMapRequest>& reader) {
    v1::PutMapRequest request;
    reader.Read(&request);
    const std::string map_id = request.map_id();
    RUMBO_RETURN_IF_ERROR(ValidateId("map_id", map_id));
    Map map;
    do {
      RUMBO_RETURN_IF_ERROR(AppendChunk(request.chunk(), map));
    } while (reader.Read(&request));
    return maps_.Put(map_id, std::move(map));
  }

  MapCatalog& maps_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakeMapService(MapCatalog& maps) {
  return std::make_unique<MapService>(maps);
}

}  // namespace rumbo::server
