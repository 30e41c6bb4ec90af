#include <utility>

#include "core/base/status_macros.h"
#include "core/map/prepared_map.h"
#include "proto/bounded_parse.h"
#include "proto/convert.h"
#include "proto/convert_site.h"
#include "proto/map_chunks.h"
#include "rumbo/v1/map_service.grpc.pb.h"
#include "server/maps/map_uploads.h"
#include "server/services/site_calls.h"

namespace rumbo::server {
namespace {

// Synchronous, so that preparing a large map runs on none of the threads that serve robots.
class MapService final : public v1::MapService::Service {
 public:
  explicit MapService(Backend& backend) : backend_(backend), maps_(backend.site.maps) {
    // An upload comes as bytes, so that each piece is checked before it is parsed.
    using Handler =
        grpc::internal::ClientStreamingHandler<MapService, grpc::ByteBuffer, v1::PutMapResponse>;
    MarkMethodStreamed(
        v1::PutMapRequest::descriptor()->file()->service(0)->FindMethodByName("PutMap")->index(),
        new Handler(&MapService::Upload, this));
  }

  grpc::Status Upload(grpc::ServerContext* context, grpc::ServerReader<grpc::ByteBuffer>* reader,
                      v1::PutMapResponse* response) {
    const Caller caller = Caller::Of(*context);
    const std::string robot_id = backend_.RobotOf(caller);
    return backend_.Serve(*context, Need::kWrite, robot_id, [&]() -> absl::Status {
      grpc::ByteBuffer bytes;
      v1::PutMapRequest request;
      if (reader->Read(&bytes)) RUMBO_RETURN_IF_ERROR(ParseBounded(bytes, request));
      RUMBO_RETURN_IF_ERROR(CheckUpload(request, robot_id));
      const std::string map_id = request.map_id();
      const bool by_content = request.id_from_content();
      Addition addition = {backend_.NameOf(caller),
                           "it was put",
                           {request.options().note(), request.options().hold_back()}};
      if (request.has_if_version()) addition.terms.if_latest = request.if_version();
      UploadsInFlight::Share share(backend_.uploads, robot_id);
      Map map;
      for (bool has_more = true; has_more;) {
        RUMBO_RETURN_IF_ERROR(AppendChunk(request.chunk(), map));
        RUMBO_RETURN_IF_ERROR(share.GrowTo(map, quota_mb()));
        request = {};
        has_more = reader->Read(&bytes);
        if (has_more) RUMBO_RETURN_IF_ERROR(ParseBounded(bytes, request));
      }
      if (context->IsCancelled()) return absl::CancelledError("the upload was cut short");
      RUMBO_RETURN_IF_ERROR(backend_.Authorize(caller, Need::kWrite, robot_id));  // Still.
      RUMBO_ASSIGN_OR_RETURN(
          const MapInfo info,
          by_content ? maps_.PutByContent(std::move(map), robot_id, quota_mb(), addition)
                     : maps_.Put(map_id, std::move(map), addition));
      ToProto(info, *response->mutable_map());
      return absl::OkStatus();
    });
  }

  grpc::Status GetMap(grpc::ServerContext* context, const v1::GetMapRequest* request,
                      grpc::ServerWriter<v1::GetMapResponse>* writer) override {
    // A robot may read the site's maps, but not those that robots have put.
    const std::string robot_id =
        IsContentId(request->map_id()) ? "" : backend_.RobotOf(Caller::Of(*context));
    return backend_.Serve(*context, Need::kRead, robot_id, [&]() -> absl::Status {
      RUMBO_RETURN_IF_ERROR(ValidateId("map_id", request->map_id()));
      RUMBO_ASSIGN_OR_RETURN(const MapVersion version,
                             maps_.Get(request->map_id(), request->version()));
      v1::GetMapResponse response;
      ToProto(version.info, *response.mutable_map());
      SplitMap(version.prepared->map, [&](const v1::MapChunk& chunk) {
        *response.mutable_chunk() = chunk;
        return writer->Write(std::exchange(response, {}));
      });
      return absl::OkStatus();
    });
  }

  grpc::Status DescribeMap(grpc::ServerContext* context, const v1::DescribeMapRequest* request,
                           v1::DescribeMapResponse* response) override {
    const std::string robot_id = backend_.RobotOf(Caller::Of(*context));
    return backend_.Serve(*context, Need::kRead, robot_id, [&]() -> absl::Status {
      RUMBO_RETURN_IF_ERROR(ValidateId("map_id", request->map_id()));
      RUMBO_ASSIGN_OR_RETURN(const MapVersion version,
                             maps_.Get(request->map_id(), request->version()));
      ToProto(version.info, *response->mutable_map());
      response->set_occupied_crc32(OccupiedCrc32(version.prepared->map));
      return absl::OkStatus();
    });
  }

  grpc::Status ListMaps(grpc::ServerContext* context, const v1::ListMapsRequest* /*request*/,
                        v1::ListMapsResponse* response) override {
    return backend_.Serve(*context, Need::kRead, "", [&]() -> absl::Status {
      RUMBO_ASSIGN_OR_RETURN(const std::vector<MapInfo> infos, maps_.index().List());
      for (const MapInfo& info : infos) ToProto(info, *response->add_maps());
      return absl::OkStatus();
    });
  }

  grpc::Status DeleteMap(grpc::ServerContext* context, const v1::DeleteMapRequest* request,
                         v1::DeleteMapResponse* /*response*/) override {
    return backend_.Serve(*context, Need::kWrite, "", [&] {
      return backend_.map_editor.Delete(request->map_id(), std::nullopt,
                                        backend_.NameOf(Caller::Of(*context)));
    });
  }

  grpc::Status DeleteMapVersion(grpc::ServerContext* context,
                                const v1::DeleteMapVersionRequest* request,
                                v1::DeleteMapVersionResponse* /*response*/) override {
    return backend_.Serve(*context, Need::kWrite, "", [&] {
      return backend_.map_editor.Delete(request->map_id(), request->version(),
                                        backend_.NameOf(Caller::Of(*context)));
    });
  }

  grpc::Status GetMapChanges(grpc::ServerContext* context, const v1::GetMapChangesRequest* request,
                             v1::GetMapChangesResponse* response) override {
    return backend_.Serve(*context, Need::kRead, "", [&] {
      const auto proposal = backend_.map_updates.Propose(request->map_id());
      if (proposal.ok()) *response = ToMessage<v1::GetMapChangesResponse>(proposal->listed);
      return proposal.status();
    });
  }

  grpc::Status ListMapVersions(grpc::ServerContext* context,
                               const v1::ListMapVersionsRequest* request,
                               v1::ListMapVersionsResponse* response) override {
    return ServeCall(backend_, *context, Need::kRead, *request, *response);
  }

  grpc::Status RevertMap(grpc::ServerContext* context, const v1::RevertMapRequest* request,
                         v1::RevertMapResponse* response) override {
    return ServeCall(backend_, *context, Need::kWrite, *request, *response);
  }

  grpc::Status AcceptMapChanges(grpc::ServerContext* context,
                                const v1::AcceptMapChangesRequest* request,
                                v1::AcceptMapChangesResponse* response) override {
    return ServeCall(backend_, *context, Need::kWrite, *request, *response);
  }

 private:
  // What the first message shows. `robot_id` is empty unless the token is a robot's.
  absl::Status CheckUpload(const v1::PutMapRequest& first, const std::string& robot_id) const {
    if (const Map head = {OccupancyGrid{FromProto(first.chunk().grid())}};
        ValidateGeometry(*head.grid).ok())
      RUMBO_RETURN_IF_ERROR(maps_.memory().CheckFits(head));
    if (!first.id_from_content()) {
      if (robot_id.empty()) return ValidateId("map_id", first.map_id());
      return absl::PermissionDeniedError("a robot's token may put a map only with id_from_content");
    }
    if (!first.map_id().empty())
      return absl::InvalidArgumentError("map_id must be empty with id_from_content");
    if (robot_id.empty()) return absl::OkStatus();
    return CheckQuota({.grid = FromProto(first.chunk().grid()), .uploaded_by = robot_id}, {},
                      quota_mb());
  }

  std::size_t quota_mb() const { return backend_.site.options.max_robot_maps_mb; }

  Backend& backend_;
  MapCatalog& maps_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakeMapService(Backend& backend) {
  return std::make_unique<MapService>(backend);
}

}  // namespace rumbo::server
