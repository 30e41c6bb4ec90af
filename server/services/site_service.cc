#include "core/base/status_macros.h"
#include "proto/convert.h"
#include "proto/convert_site.h"
#include "rumbo/v1/site_service.grpc.pb.h"
#include "server/services/site_calls.h"

namespace rumbo::server {
namespace {

template <typename Plain, typename Message>
absl::Status Fill(const absl::StatusOr<Plain>& result, Message& message) {
  if (result.ok()) message = ToMessage<Message>(*result);
  return result.status();
}

template <typename Response>
absl::Status AnswerWith(const absl::StatusOr<MapInfo>& info, Response& response) {
  if (info.ok()) ToProto(*info, *response.mutable_map());
  return info.status();
}

class SiteService final : public v1::SiteService::Service {
 public:
  explicit SiteService(Backend& backend) : backend_(backend) {}

  grpc::Status EditMap(grpc::ServerContext* context, const v1::EditMapRequest* request,
                       v1::EditMapResponse* response) override {
    return ServeCall(backend_, *context, Need::kWrite, *request, *response);
  }

  grpc::Status TeachStation(grpc::ServerContext* context, const v1::TeachStationRequest* request,
                            v1::TeachStationResponse* response) override {
    return ServeCall(backend_, *context, Need::kWrite, *request, *response);
  }

  grpc::Status CompareMaps(grpc::ServerContext* context, const v1::CompareMapsRequest* request,
                           v1::CompareMapsResponse* response) override {
    return ServeCall(backend_, *context, Need::kRead, *request, *response);
  }

  grpc::Status RehearseMap(grpc::ServerContext* context, const v1::RehearseMapRequest* request,
                           v1::RehearseMapResponse* response) override {
    return ServeCall(backend_, *context, Need::kRead, *request, *response);
  }

  grpc::Status GetMapPolicy(grpc::ServerContext* context, const v1::GetMapPolicyRequest* request,
                            v1::GetMapPolicyResponse* response) override {
    return ServeCall(backend_, *context, Need::kRead, *request, *response);
  }

  grpc::Status SetMapPolicy(grpc::ServerContext* context, const v1::SetMapPolicyRequest* request,
                            v1::SetMapPolicyResponse* response) override {
    return ServeCall(backend_, *context, Need::kWrite, *request, *response);
  }

  grpc::Status DismissMapChanges(grpc::ServerContext* context,
                                 const v1::DismissMapChangesRequest* request,
                                 v1::DismissMapChangesResponse* response) override {
    return ServeCall(backend_, *context, Need::kWrite, *request, *response);
  }

  grpc::Status GetMapQuality(grpc::ServerContext* context, const v1::GetMapQualityRequest* request,
                             v1::GetMapQualityResponse* response) override {
    return ServeCall(backend_, *context, Need::kRead, *request, *response);
  }

  grpc::Status GetAcceptanceReport(grpc::ServerContext* context,
                                   const v1::GetAcceptanceReportRequest* request,
                                   v1::GetAcceptanceReportResponse* response) override {
    return ServeCall(backend_, *context, Need::kRead, *request, *response);
  }

  grpc::Status ResetSurvey(grpc::ServerContext* context, const v1::ResetSurveyRequest* request,
                           v1::ResetSurveyResponse* response) override {
    return ServeCall(backend_, *context, Need::kWrite, *request, *response);
  }

 private:
  Backend& backend_;
};

}  // namespace

absl::Status Handle(Backend& backend, const std::string& /*caller*/,
                    const v1::ListMapVersionsRequest& request,
                    v1::ListMapVersionsResponse& response) {
  RUMBO_ASSIGN_OR_RETURN(const auto infos, backend.site.maps.index().History(request.map_id()));
  for (const MapInfo& info : infos) {
    response.add_versions(info.version);
    ToProto(info, *response.add_infos());
  }
  return absl::OkStatus();
}

absl::Status Handle(Backend& backend, const std::string& caller,
                    const v1::RevertMapRequest& request, v1::RevertMapResponse& response) {
  return AnswerWith(
      backend.map_editor.Revert(request.map_id(), request.version(), request.note(), caller),
      response);
}

absl::Status Handle(Backend& backend, const std::string& caller,
                    const v1::AcceptMapChangesRequest& request,
                    v1::AcceptMapChangesResponse& response) {
  RUMBO_ASSIGN_OR_RETURN(const auto options, FromMessage<VersionOptions>(request.options()));
  return AnswerWith(
      backend.map_updates.Accept(request.map_id(), request.version(),
                                 absl::MakeConstSpan(request.place_ids()), {caller, "", options}),
      response);
}

absl::Status Handle(Backend& backend, const std::string& caller, const v1::EditMapRequest& request,
                    v1::EditMapResponse& response) {
  RUMBO_ASSIGN_OR_RETURN(const auto edits, FromMessage<MapEdits>(request));
  return AnswerWith(backend.map_editor.Edit(edits, caller), response);
}

absl::Status Handle(Backend& backend, const std::string& caller,
                    const v1::TeachStationRequest& request, v1::TeachStationResponse& response) {
  RUMBO_ASSIGN_OR_RETURN(const auto lesson, FromMessage<StationLesson>(request));
  return Fill(backend.lessons.Teach(lesson, caller), response);
}

absl::Status Handle(Backend& backend, const std::string& /*caller*/,
                    const v1::CompareMapsRequest& request, v1::CompareMapsResponse& response) {
  return Fill(
      backend.site_reports.Compare(request.map_id(), request.version(), request.old_version()),
      response);
}

absl::Status Handle(Backend& backend, const std::string& /*caller*/,
                    const v1::RehearseMapRequest& request, v1::RehearseMapResponse& response) {
  return Fill(backend.site_reports.RehearsalOf(request.map_id(), request.version()),
              *response.mutable_rehearsal());
}

absl::Status Handle(Backend& backend, const std::string& /*caller*/,
                    const v1::GetMapPolicyRequest& request, v1::GetMapPolicyResponse& response) {
  RUMBO_RETURN_IF_ERROR(ValidateId("map_id", request.map_id()));
  RUMBO_ASSIGN_OR_RETURN(const MapVersion latest, backend.site.maps.Get(request.map_id(), 0));
  return Fill(backend.site.policies.Get(request.map_id(), latest.info.version),
              *response.mutable_policy());
}

absl::Status Handle(Backend& backend, const std::string& caller,
                    const v1::SetMapPolicyRequest& request, v1::SetMapPolicyResponse& response) {
  RUMBO_ASSIGN_OR_RETURN(const auto change, FromMessage<MapPolicy>(request.policy()));
  return Fill(backend.site.policies.Set(request.map_id(), change, caller),
              *response.mutable_policy());
}

absl::Status Handle(Backend& backend, const std::string& caller,
                    const v1::DismissMapChangesRequest& request,
                    v1::DismissMapChangesResponse& /*response*/) {
  return backend.map_updates.Dismiss(request.map_id(), absl::MakeConstSpan(request.place_ids()),
                                     caller);
}

absl::Status Handle(Backend& backend, const std::string& /*caller*/,
                    const v1::GetMapQualityRequest& request, v1::GetMapQualityResponse& response) {
  RUMBO_ASSIGN_OR_RETURN(const auto lidar, FromMessage<LidarKind>(request.lidar()));
  return Fill(backend.site_reports.Quality(request.map_id(), request.version(), lidar), response);
}

absl::Status Handle(Backend& backend, const std::string& /*caller*/,
                    const v1::GetAcceptanceReportRequest& request,
                    v1::GetAcceptanceReportResponse& response) {
  RUMBO_ASSIGN_OR_RETURN(const auto query, FromMessage<AcceptanceQuery>(request));
  RUMBO_ASSIGN_OR_RETURN(*response.mutable_html(), backend.site_reports.Acceptance(query));
  return absl::OkStatus();
}

absl::Status Handle(Backend& backend, const std::string& caller,
                    const v1::ResetSurveyRequest& request, v1::ResetSurveyResponse& /*response*/) {
  return backend.surveyor.Reset(request.map_id(), caller);
}

std::unique_ptr<grpc::Service> MakeSiteService(Backend& backend) {
  return std::make_unique<SiteService>(backend);
}

}  // namespace rumbo::server
