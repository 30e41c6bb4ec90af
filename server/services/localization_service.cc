#include <mutex>
#include <utility>

#include "core/status_macros.h"
#include "proto/grpc_status.h"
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
  Stream(SessionTable& sessions, SearchPool& searches, Metrics& metrics)
      : sessions_(sessions), searches_(searches), metrics_(metrics) {}

  void Begin() {
    self_ = shared_from_this();
    StartRead(&request_);
  }

  void End(const absl::Status& why) override {
    const std::scoped_lock lock(mutex_);
    if (!std::exchange(ended_, true)) Finish(ToGrpc(why));
  }

 private:
  void OnReadDone(bool ok) override {
    if (!ok) {
      End(absl::OkStatus());
      return;
    }
    received_ = Clock::now();
    response_.Clear();
    if (session_ && request_.has_batch()) {
      Work(Session::Thread::kServing);
    } else {
      Reply(Open());
    }
  }

  // While a robot is being searched for, its batch goes through the pool a slice at a time.
  void Work(Session::Thread thread) {
    const absl::StatusOr<bool> done = session_->Apply(*this, request_.batch(), thread, response_);
    if (done.ok() && !*done) {
      searches_.Post([self = shared_from_this()] { self->Work(Session::Thread::kSearching); });
      return;
    }
    if (done.ok()) metrics_.ObserveBatch(SecondsSince(received_));
    Reply(done.status());
  }

  void Reply(const absl::Status& status) {
    if (!status.ok()) End(status);
    const std::scoped_lock lock(mutex_);
    if (!ended_) StartWrite(&response_);
  }

  void OnWriteDone(bool ok) override {
    if (!ok) End(absl::CancelledError("the robot hung up"));
    const std::scoped_lock lock(mutex_);
    if (!ended_) StartRead(&request_);
  }

  void OnDone() override {
    const std::shared_ptr<Stream> last_reference = std::move(self_);
    if (session_) session_->Detach(*this);
  }

  absl::Status Open() {
    if (session_)
      return absl::InvalidArgumentError("every request after the first must be a batch");
    if (!request_.has_open()) return absl::InvalidArgumentError("the first request must be open");
    RUMBO_ASSIGN_OR_RETURN(session_, sessions_.Open(request_.open(), self_, response_));
    return absl::OkStatus();
  }

  SessionTable& sessions_;
  SearchPool& searches_;
  Metrics& metrics_;
  std::shared_ptr<Stream> self_;  // Until gRPC is done with it.
  std::shared_ptr<Session> session_;
  Clock::time_point received_;
  v1::LocalizeRequest request_;
  v1::LocalizeResponse response_;
  std::mutex mutex_;  // Any thread may end the stream, and nothing may start after that.
  bool ended_ = false;
};

class LocalizationService final : public v1::LocalizationService::CallbackService {
 public:
  LocalizationService(SessionTable& sessions, SearchPool& searches, Metrics& metrics)
      : sessions_(sessions), searches_(searches), metrics_(metrics) {}

  grpc::ServerBidiReactor<v1::LocalizeRequest, v1::LocalizeResponse>* Localize(
      grpc::CallbackServerContext* /*context*/) override {
    const auto stream = std::make_shared<Stream>(sessions_, searches_, metrics_);
    stream->Begin();
    return stream.get();
  }

 private:
  SessionTable& sessions_;
  SearchPool& searches_;
  Metrics& metrics_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakeLocalizationService(SessionTable& sessions, SearchPool& searches,
                                                       Metrics& metrics) {
  return std::make_unique<LocalizationService>(sessions, searches, metrics);
}

}  // namespace rumbo::server
