#include <mutex>
#include <utility>

#include "core/base/status_macros.h"
#include "rumbo/v1/localization_service.grpc.pb.h"
#include "server/services/services.h"

namespace rumbo::server {
namespace {

// One robot's stream, run on gRPC's own threads. It reads a request only after the answer to the
// last one has been written, so a robot that does not keep up holds back no one but itself.
class Stream final : public grpc::ServerBidiReactor<v1::LocalizeRequest, v1::LocalizeResponse>,
                     public Feed,
                     public std::enable_shared_from_this<Stream> {
 public:
  Stream(Backend& backend, const grpc::CallbackServerContext& context)
      : backend_(backend), authorization_(AuthorizationOf(context)) {}

  void Begin() {
    self_ = shared_from_this();
    if (const absl::Status known = backend_.access.Authenticate(authorization_); !known.ok()) {
      End(known);
    } else {
      StartRead(&request_);
    }
  }

  void End(const absl::Status& why) override {
    const std::scoped_lock lock(mutex_);
    if (!std::exchange(ended_, true)) Finish(backend_.Reply(why));
  }

 private:
  void OnReadDone(bool ok) override {
    if (!ok) {
      End(absl::OkStatus());
      return;
    }
    received_ = Clock::now();
    if (!session_) {
      backend_.openings.Post([self = shared_from_this()] { self->Reply(self->Open()); });
    } else if (request_.batch().change().has_map()) {
      backend_.openings.Post([self = shared_from_this()] { self->LoadMapAndWork(); });
    } else if (request_.has_batch()) {
      Work(Lane::kServing);
    } else if (request_.has_poll()) {
      session_->Poll(response_);
      Reply(absl::OkStatus());
    } else {
      End(absl::InvalidArgumentError("every request after the first must be a batch or a poll"));
    }
  }

  void LoadMapAndWork() {
    const v1::ChangeMap& change = request_.batch().change().map();
    new_map_ = backend_.site.maps.Get(change.map_id(), change.map_version());
    Work(Lane::kServing);
  }

  // A batch that takes long goes on through a pool, a slice at a time.
  void Work(Lane lane) {
    const absl::StatusOr<Lane> next =
        session_->Apply(*this, request_.batch(), new_map_, lane, response_);
    if (next.ok() && *next != Lane::kDone) {
      (*next == Lane::kSearching ? backend_.searches : backend_.long_batches)
          .Post([self = shared_from_this(), later = *next] { self->Work(later); });
      return;
    }
    // While its memory is still in the cache, for the next robot's batch to reuse.
    request_.Clear();
    new_map_ = MapVersion{};
    if (next.ok()) backend_.site.metrics.ObserveBatch(SecondsSince(received_));
    Reply(next.status());
  }

  void Reply(const absl::Status& status) {
    if (!status.ok()) End(status);
    const std::scoped_lock lock(mutex_);
    if (!ended_) StartWrite(&response_);
  }

  void OnWriteDone(bool ok) override {
    response_.Clear();
    if (!ok) End(absl::CancelledError("the robot hung up"));
    const std::scoped_lock lock(mutex_);
    if (!ended_) StartRead(&request_);
  }

  // With no read pending, as while it waits for a pool, nothing else would end it.
  void OnCancel() override { End(absl::CancelledError("the robot hung up")); }

  void OnDone() override {
    const std::shared_ptr<Stream> last_reference = std::move(self_);
    std::unique_lock lock(mutex_);
    const std::shared_ptr<Session> session = session_;
    lock.unlock();
    if (session) session->Detach(*this);
  }

  absl::Status Open() {
    if (!request_.has_open()) return absl::InvalidArgumentError("the first request must be open");
    RUMBO_RETURN_IF_ERROR(
        backend_.access.Authorize(authorization_, Need::kWrite, request_.open().robot_id()));
    if (!backend_.site.sessions.Find(request_.open().robot_id()))
      RUMBO_RETURN_IF_ERROR(backend_.capacity.Admit());
    std::unique_lock lock(mutex_);
    // A robot that gave up waiting may be on another server by now, and is not taken from it.
    if (ended_) return absl::OkStatus();
    lock.unlock();
    RUMBO_ASSIGN_OR_RETURN(const auto session,
                           backend_.opener.Open(request_.open(), shared_from_this(), response_));
    backend_.map_follower.CatchUp(*session);
    lock.lock();
    session_ = session;
    const bool ended = ended_;
    lock.unlock();
    if (ended) session->Detach(*this);
    return absl::OkStatus();
  }

  Backend& backend_;
  const std::string authorization_;
  std::shared_ptr<Stream> self_;  // Until gRPC is done with it.
  std::shared_ptr<Session> session_;
  Clock::time_point received_;
  v1::LocalizeRequest request_;
  absl::StatusOr<MapVersion> new_map_ = MapVersion{};  // That the request changes to.
  v1::LocalizeResponse response_;
  std::mutex mutex_;  // Any thread may end the stream, and nothing may start after that.
  bool ended_ = false;
};

class LocalizationService final : public v1::LocalizationService::CallbackService {
 public:
  explicit LocalizationService(Backend& backend) : backend_(backend) {}

  grpc::ServerBidiReactor<v1::LocalizeRequest, v1::LocalizeResponse>* Localize(
      grpc::CallbackServerContext* context) override {
    const auto stream = std::make_shared<Stream>(backend_, *context);
    stream->Begin();
    return stream.get();
  }

 private:
  Backend& backend_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakeLocalizationService(Backend& backend) {
  return std::make_unique<LocalizationService>(backend);
}

}  // namespace rumbo::server
