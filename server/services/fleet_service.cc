#include <algorithm>

#include "core/base/status_macros.h"
#include "proto/convert.h"
#include "rumbo/v1/fleet_service.grpc.pb.h"
#include "server/services/pose_watch.h"
#include "server/services/services.h"

namespace rumbo::server {
namespace {

constexpr std::uint32_t kMaxPageSize = 1000;

class FleetService final
    : public v1::FleetService::WithCallbackMethod_WatchPoses<v1::FleetService::Service> {
 public:
  explicit FleetService(Backend& backend) : backend_(backend), fleet_(backend.fleet) {}

  grpc::Status ListSessions(grpc::ServerContext* context, const v1::ListSessionsRequest* request,
                            v1::ListSessionsResponse* response) override {
    return backend_.Serve(*context, Need::kRead, "", [&] {
      const std::size_t size =
          request->page_size() == 0 ? kMaxPageSize : std::min(request->page_size(), kMaxPageSize);
      std::vector<SessionInfo> page = fleet_.List(request->page_token(), size + 1);
      if (page.size() > size) {
        page.pop_back();
        response->set_next_page_token(page.back().robot_id);
      }
      for (const SessionInfo& session : page) ToProto(session, *response->add_sessions());
      return absl::OkStatus();
    });
  }

  grpc::Status GetSession(grpc::ServerContext* context, const v1::GetSessionRequest* request,
                          v1::GetSessionResponse* response) override {
    return backend_.Serve(*context, Need::kRead, request->robot_id(), [&] {
      const auto session = fleet_.Get(request->robot_id());
      if (session.ok()) ToProto(*session, *response->mutable_session());
      return session.status();
    });
  }

  grpc::Status CloseSession(grpc::ServerContext* context, const v1::CloseSessionRequest* request,
                            v1::CloseSessionResponse* /*response*/) override {
    return backend_.Serve(*context, Need::kWrite, request->robot_id(),
                          [&] { return fleet_.Close(request->robot_id()); });
  }

  grpc::Status SetPose(grpc::ServerContext* context, const v1::SetPoseRequest* request,
                       v1::SetPoseResponse* response) override {
    return backend_.Serve(*context, Need::kWrite, request->robot_id(), [&] {
      if (!request->has_pose()) return absl::InvalidArgumentError("pose is missing");
      const auto estimate = fleet_.SetPose(request->robot_id(), FromProto(request->pose()));
      if (estimate.ok()) ToProto(*estimate, *response->mutable_estimate());
      return estimate.status();
    });
  }

  grpc::ServerWriteReactor<v1::WatchPosesResponse>* WatchPoses(
      grpc::CallbackServerContext* context, const v1::WatchPosesRequest* request) override {
    return StartPoseWatch(backend_, *request, *context);
  }

  grpc::Status GetRecording(grpc::ServerContext* context, const v1::GetRecordingRequest* request,
                            grpc::ServerWriter<v1::GetRecordingResponse>* writer) override {
    const auto send = [writer](const std::string& record) {
      v1::GetRecordingResponse response;
      for (std::size_t first = 0; first < record.size(); first += kMebibyte) {
        response.set_data(record.substr(first, kMebibyte));
        if (!writer->Write(response)) return false;
      }
      return true;
    };
    return backend_.Serve(*context, Need::kRead, request->robot_id(),
                          [&] { return fleet_.SendRecording(request->robot_id(), send); });
  }

 private:
  Backend& backend_;
  Fleet& fleet_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakeFleetService(Backend& backend) {
  return std::make_unique<FleetService>(backend);
}

}  // namespace rumbo::server
