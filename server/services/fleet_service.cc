#include <algorithm>

#include "proto/convert.h"
#include "proto/grpc_status.h"
#include "rumbo/v1/fleet_service.grpc.pb.h"
#include "server/services/pose_watch.h"
#include "server/services/services.h"

namespace rumbo::server {
namespace {

constexpr std::uint32_t kMaxPageSize = 1000;

class FleetService final
    : public v1::FleetService::WithCallbackMethod_WatchPoses<v1::FleetService::Service> {
 public:
  explicit FleetService(SessionTable& sessions) : sessions_(sessions) {}

  grpc::Status ListSessions(grpc::ServerContext* /*context*/,
                            const v1::ListSessionsRequest* request,
                            v1::ListSessionsResponse* response) override {
    const std::size_t size =
        request->page_size() == 0 ? kMaxPageSize : std::min(request->page_size(), kMaxPageSize);
    auto page = sessions_.List(request->page_token(), size + 1);
    if (page.size() > size) {
      page.pop_back();
      response->set_next_page_token(page.back()->config().robot_id);
    }
    for (const auto& session : page) ToProto(session->Describe(), *response->add_sessions());
    return grpc::Status::OK;
  }

  grpc::Status GetSession(grpc::ServerContext* /*context*/, const v1::GetSessionRequest* request,
                          v1::GetSessionResponse* response) override {
    const auto session = sessions_.Find(request->robot_id());
    if (session.ok()) ToProto((*session)->Describe(), *response->mutable_session());
    return ToGrpc(session.status());
  }

  grpc::Status CloseSession(grpc::ServerContext* /*context*/,
                            const v1::CloseSessionRequest* request,
                            v1::CloseSessionResponse* /*response*/) override {
    return ToGrpc(sessions_.Close(request->robot_id()));
  }

  grpc::Status SetPose(grpc::ServerContext* /*context*/, const v1::SetPoseRequest* request,
                       v1::SetPoseResponse* response) override {
    if (!request->has_pose()) return {grpc::INVALID_ARGUMENT, "pose is missing"};
    const auto session = sessions_.Find(request->robot_id());
    if (!session.ok()) return ToGrpc(session.status());
    const auto estimate = (*session)->SetPose(FromProto(request->pose()));
    if (estimate.ok()) ToProto(*estimate, *response->mutable_estimate());
    return ToGrpc(estimate.status());
  }

  grpc::ServerWriteReactor<v1::WatchPosesResponse>* WatchPoses(
      grpc::CallbackServerContext* context, const v1::WatchPosesRequest* request) override {
    return StartPoseWatch(sessions_, *request, *context);
  }

 private:
  SessionTable& sessions_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakeFleetService(SessionTable& sessions) {
  return std::make_unique<FleetService>(sessions);
}

}  // namespace rumbo::server
