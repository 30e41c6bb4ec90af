#pragma once

#include <grpcpp/support/status.h>

#include "rumbo/v1/site_service.pb.h"
#include "server/services/services.h"

// The calls about a site that both gRPC and the dashboard make. `caller` is a name for events.
namespace rumbo::server {

absl::Status Handle(Backend& backend, const std::string& caller,
                    const v1::ListMapVersionsRequest& request,
                    v1::ListMapVersionsResponse& response);
absl::Status Handle(Backend& backend, const std::string& caller,
                    const v1::RevertMapRequest& request, v1::RevertMapResponse& response);
absl::Status Handle(Backend& backend, const std::string& caller,
                    const v1::AcceptMapChangesRequest& request,
                    v1::AcceptMapChangesResponse& response);
absl::Status Handle(Backend& backend, const std::string& caller, const v1::EditMapRequest& request,
                    v1::EditMapResponse& response);
absl::Status Handle(Backend& backend, const std::string& caller,
                    const v1::TeachStationRequest& request, v1::TeachStationResponse& response);
absl::Status Handle(Backend& backend, const std::string& caller,
                    const v1::CompareMapsRequest& request, v1::CompareMapsResponse& response);
absl::Status Handle(Backend& backend, const std::string& caller,
                    const v1::RehearseMapRequest& request, v1::RehearseMapResponse& response);
absl::Status Handle(Backend& backend, const std::string& caller,
                    const v1::GetMapPolicyRequest& request, v1::GetMapPolicyResponse& response);
absl::Status Handle(Backend& backend, const std::string& caller,
                    const v1::SetMapPolicyRequest& request, v1::SetMapPolicyResponse& response);
absl::Status Handle(Backend& backend, const std::string& caller,
                    const v1::DismissMapChangesRequest& request,
                    v1::DismissMapChangesResponse& response);
absl::Status Handle(Backend& backend, const std::string& caller,
                    const v1::GetMapQualityRequest& request, v1::GetMapQualityResponse& response);
absl::Status Handle(Backend& backend, const std::string& caller,
                    const v1::GetAcceptanceReportRequest& request,
                    v1::GetAcceptanceReportResponse& response);
absl::Status Handle(Backend& backend, const std::string& caller,
                    const v1::ResetSurveyRequest& request, v1::ResetSurveyResponse& response);

template <typename Request, typename Response>
grpc::Status ServeCall(Backend& backend, const grpc::ServerContextBase& context, Need need,
                       const Request& request, Response& response) {
  return backend.Serve(context, need, "", [&] {
    return Handle(backend, backend.NameOf(Caller::Of(context)), request, response);
  });
}

}  // namespace rumbo::server
