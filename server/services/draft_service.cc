#include <utility>

#include "core/base/status_macros.h"
#include "proto/convert.h"
#include "proto/map_chunks.h"
#include "rumbo/v1/draft_service.grpc.pb.h"
#include "server/services/services.h"

namespace rumbo::server {
namespace {

class DraftService final : public v1::DraftService::Service {
 public:
  explicit DraftService(Backend& backend) : backend_(backend), drafts_(backend.site.drafts) {}

  grpc::Status StartDraft(grpc::ServerContext* context, const v1::StartDraftRequest* request,
                          v1::StartDraftResponse* response) override {
    return backend_.Serve(*context, Need::kWrite, "", [&]() -> absl::Status {
      const DraftSettings settings = {
          request->map_id(),       request->base_map_id(),
          request->base_version(), request->blank(),
          request->resolution_m(), {request->robot_ids().begin(), request->robot_ids().end()}};
      RUMBO_ASSIGN_OR_RETURN(const StoredDraft started,
                             drafts_.Start(settings, backend_.NameOf(Caller::Of(*context))));
      ToProto(started.draft, *response->mutable_draft());
      return absl::OkStatus();
    });
  }

  grpc::Status ListDrafts(grpc::ServerContext* context, const v1::ListDraftsRequest* /*request*/,
                          v1::ListDraftsResponse* response) override {
    return backend_.Serve(*context, Need::kRead, "", [&]() -> absl::Status {
      RUMBO_ASSIGN_OR_RETURN(const std::vector<StoredDraft> all, drafts_.List());
      for (const StoredDraft& each : all) ToProto(each.draft, *response->add_drafts());
      return absl::OkStatus();
    });
  }

  grpc::Status GetDraft(grpc::ServerContext* context, const v1::GetDraftRequest* request,
                        grpc::ServerWriter<v1::GetDraftResponse>* writer) override {
    const std::string robot_id = backend_.RobotOf(Caller::Of(*context));
    return backend_.Serve(*context, Need::kRead, robot_id, [&]() -> absl::Status {
      RUMBO_ASSIGN_OR_RETURN(const StoredDraft draft, drafts_.Open(request->map_id()));
      RUMBO_RETURN_IF_ERROR(draft.CheckAllows(robot_id));
      RUMBO_ASSIGN_OR_RETURN(
          DraftView view,
          backend_.draft_builder.View(
              draft, {request->map_id(), request->frame(),
                      request->summary_only() || request->refined(), request->known_revision()}));
      if (request->refined()) {
        RUMBO_ASSIGN_OR_RETURN(view.map, backend_.draft_finisher.Preview(draft));
      }
      v1::GetDraftResponse response;
      ToProto(view, *response.mutable_view());
      SplitMap(view.map, [&](const v1::MapChunk& chunk) {
        *response.mutable_chunk() = chunk;
        return writer->Write(std::exchange(response, {}));
      });
      return absl::OkStatus();
    });
  }

  grpc::Status FinishDraft(grpc::ServerContext* context, const v1::FinishDraftRequest* request,
                           v1::FinishDraftResponse* response) override {
    return backend_.Serve(*context, Need::kWrite, "", [&]() -> absl::Status {
      RUMBO_ASSIGN_OR_RETURN(
          const FinishedDraft finished,
          backend_.draft_finisher.Finish(request->map_id(), backend_.NameOf(Caller::Of(*context))));
      ToProto(finished.info, *response->mutable_map());
      response->mutable_warnings()->Add(finished.warnings.begin(), finished.warnings.end());
      return absl::OkStatus();
    });
  }

  grpc::Status DiscardDraft(grpc::ServerContext* context, const v1::DiscardDraftRequest* request,
                            v1::DiscardDraftResponse* /*response*/) override {
    return backend_.Serve(*context, Need::kWrite, "", [&] {
      return drafts_.Discard(request->map_id(), backend_.NameOf(Caller::Of(*context)));
    });
  }

 private:
  Backend& backend_;
  DraftShelf& drafts_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakeDraftService(Backend& backend) {
  return std::make_unique<DraftService>(backend);
}

}  // namespace rumbo::server
