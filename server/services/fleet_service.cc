#include <spdlog/spdlog.h>

#include <algorithm>

#include "core/base/status_macros.h"
#include "proto/convert.h"
#include "proto/wire_values.h"
#include "rumbo/v1/fleet_service.grpc.pb.h"
#include "server/fleet/recordings.h"
#include "server/services/pose_watch.h"
#include "server/services/services.h"

namespace rumbo::server {
namespace {

constexpr std::uint32_t kMaxPageSize = 1000;

class FleetService final
    : public v1::FleetService::WithRawCallbackMethod_WatchPoses<v1::FleetService::Service> {
 public:
  explicit FleetService(Backend& backend) : backend_(backend), fleet_(backend.fleet) {}

  grpc::Status ListSessions(grpc::ServerContext* context, const v1::ListSessionsRequest* request,
                            v1::ListSessionsResponse* response) override {
    return backend_.Serve(*context, Need::kRead, "", [&]() -> absl::Status {
      const std::size_t size =
          request->page_size() == 0 ? kMaxPageSize : std::min(request->page_size(), kMaxPageSize);
      RUMBO_ASSIGN_OR_RETURN(std::vector<SessionInfo> page,
                             fleet_.List(request->page_token(), size + 1));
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
                          [&] { return fleet_.Close(request->robot_id(), NameOf(*context)); });
  }

  grpc::Status SetPose(grpc::ServerContext* context, const v1::SetPoseRequest* request,
                       v1::SetPoseResponse* response) override {
    return backend_.Serve(*context, Need::kWrite, request->robot_id(), [&] {
      if (!request->has_pose()) return absl::InvalidArgumentError("pose is missing");
      const auto session = fleet_.SetPose(request->robot_id(), FromProto(request->pose()),
                                          request->map_id(), NameOf(*context));
      if (session.ok()) ToProto(session->estimate, *response->mutable_estimate());
      return session.status();
    });
  }

  grpc::Status MoveRobot(grpc::ServerContext* context, const v1::MoveRobotRequest* request,
                         v1::MoveRobotResponse* response) override {
    return backend_.Serve(*context, Need::kWrite, request->robot_id(), [&] {
      const auto pose =
          request->has_pose() ? std::optional(FromProto(request->pose())) : std::nullopt;
      const auto session =
          fleet_.Move(request->robot_id(), request->map_id(), pose, NameOf(*context));
      if (session.ok()) ToProto(*session, *response->mutable_session());
      return session.status();
    });
  }

  grpc::ServerWriteReactor<grpc::ByteBuffer>* WatchPoses(grpc::CallbackServerContext* context,
                                                         const grpc::ByteBuffer* request) override {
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
    const RecordingQuery query = {request->robot_id(), request->incident_id(),
                                  !backend_.RobotOf(Caller::Of(*context)).empty()};
    return backend_.Serve(*context, Need::kRead, request->robot_id(), [&] {
      return SendRecording(backend_.site, fleet_, backend_.checkpointer, query, send);
    });
  }

  grpc::Status ListEvents(grpc::ServerContext* context, const v1::ListEventsRequest* request,
                          v1::ListEventsResponse* response) override {
    return backend_.Serve(*context, Need::kRead, request->robot_id(), [&]() -> absl::Status {
      EventQuery query = {request->robot_id(), {}, request->limit()};
      for (const int kind : request->kinds()) {
        if (kind < 1 || !v1::EventKind_IsValid(kind))
          return absl::InvalidArgumentError("kinds has one that this server does not know");
        query.kinds.push_back(FromWire<EventKind>(kind));
      }
      RUMBO_ASSIGN_OR_RETURN(const auto events, backend_.site.events.List(std::move(query)));
      for (const FleetEvent& event : events) ToProto(event, *response->add_events());
      return absl::OkStatus();
    });
  }

  grpc::Status Drain(grpc::ServerContext* context, const v1::DrainRequest* request,
                     v1::DrainResponse* response) override {
    return backend_.Serve(*context, Need::kWrite, "", [&] {
      const std::scoped_lock lock(drain_mutex_);
      spdlog::info("{} by {:?}", request->undo() ? "put back in service" : "drained",
                   NameOf(*context));
      backend_.site.sessions.SetDrained(!request->undo());
      backend_.set_grpc_health(request->undo());
      if (!request->undo()) response->set_robots(fleet_.LetAllGo(NameOf(*context)));
      return absl::OkStatus();
    });
  }

 private:
  std::string NameOf(const grpc::ServerContext& context) const {
    return backend_.NameOf(Caller::Of(context));
  }

  std::mutex drain_mutex_;
  Backend& backend_;
  Fleet& fleet_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakeFleetService(Backend& backend) {
  return std::make_unique<FleetService>(backend);
}

}  // namespace rumbo::server
