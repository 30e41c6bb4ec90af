#include "client/sdk/link.h"

#include <grpcpp/alarm.h>
#include <grpcpp/channel.h>

#include <condition_variable>
#include <mutex>
#include <random>
#include <utility>

#include "client/sdk/channel.h"
#include "proto/grpc_status.h"
#include "rumbo/v1/localization_service.grpc.pb.h"

namespace rumbo {
namespace {

constexpr std::chrono::milliseconds kRetryDelay(100);
// A server that is at a limit is given longer.
constexpr std::chrono::seconds kRetryDelayAtLimit(1);

// The codes of a broken connection, or of a server that is stopping or busy. Any other code ends
// the session for good.
bool IsTransient(const absl::Status& status) {
  return absl::IsUnavailable(status) || absl::IsCancelled(status) || absl::IsInternal(status) ||
         absl::IsUnknown(status) || absl::IsDeadlineExceeded(status) ||
         absl::IsResourceExhausted(status) || status.ok();
}

}  // namespace

class Link::State : public std::enable_shared_from_this<State> {
 public:
  State(const Endpoint& endpoint, Peer& peer)
      : endpoint_(endpoint), channel_(MakeChannel(endpoint)), peer_(peer) {}

  void Wake() {
    const std::scoped_lock lock(mutex_);
    if (!std::exchange(begun_, true) && !closing_) Connect();
    WriteNext();
  }

  void After(Duration delay, std::function<void()> task) {
    // The alarm keeps itself alive until it fires.
    auto alarm = std::make_shared<std::unique_ptr<grpc::Alarm>>(std::make_unique<grpc::Alarm>());
    (*alarm)->Set(std::chrono::system_clock::now() + Bounded(delay),
                  [alarm, weak = weak_from_this(), task = std::move(task)](bool /*expired*/) {
                    if (const auto state = weak.lock()) state->RunUnlessClosing(task);
                    alarm->reset();
                  });
  }

  void Close() {
    std::unique_lock lock(mutex_);
    closing_ = true;
    if (call_ != nullptr) call_->context.TryCancel();
    idle_.wait(lock, [this] { return call_ == nullptr && tasks_ == 0; });
    stub_.reset();
    channel_.reset();
  }

 private:
  struct Call final : grpc::ClientBidiReactor<v1::LocalizeRequest, v1::LocalizeResponse> {
    explicit Call(std::shared_ptr<State> owner) : state(std::move(owner)) {}
    void OnReadDone(bool ok) override { state->OnRead(*this, ok); }
    void OnWriteDone(bool ok) override { state->OnWritten(*this, ok); }
    void OnDone(const grpc::Status& status) override {
      const std::shared_ptr<State> owner = std::move(state);
      owner->OnDone(FromGrpc(status));
    }

    std::shared_ptr<State> state;
    grpc::ClientContext context;
    v1::LocalizeRequest request;
    v1::LocalizeResponse response;
    bool opened = false;
    bool writing = true;
    bool broken = false;
  };

  void RunUnlessClosing(const std::function<void()>& task) {
    std::unique_lock lock(mutex_);
    if (closing_) return;
    ++tasks_;
    lock.unlock();
    task();
    lock.lock();
    --tasks_;
    idle_.notify_all();
  }

  void Connect() {
    call_ = std::make_unique<Call>(shared_from_this());
    peer_.FillOpen(call_->request);
    Authorize(endpoint_, call_->context);
    stub_ = v1::LocalizationService::NewStub(channel_);
    stub_->async()->Localize(&call_->context, call_.get());
    call_->AddHold();  // Writes also start from outside the call's own callbacks.
    call_->StartWrite(&call_->request);
    call_->StartRead(&call_->response);
    call_->StartCall();
  }

  void WriteNext() {
    if (!call_ || !call_->opened || call_->writing || call_->broken) return;
    if (!peer_.FillRequest(call_->request)) return;
    call_->writing = true;
    call_->StartWrite(&call_->request);
  }

  void OnRead(Call& call, bool ok) {
    if (ok) peer_.OnResponse(call.response);
    std::unique_lock lock(mutex_);
    if (ok) {
      call.opened = true;
      call.StartRead(&call.response);
      WriteNext();
      return;
    }
    call.broken = true;
    lock.unlock();
    call.RemoveHold();
  }

  void OnWritten(Call& call, bool ok) {
    const std::scoped_lock lock(mutex_);
    call.writing = false;
    call.broken |= !ok;
    WriteNext();
  }

  void OnDone(const absl::Status& status) {
    RunUnlessClosing([&] { peer_.OnStreamEnded(status, /*for_good=*/!IsTransient(status)); });
    const std::scoped_lock lock(mutex_);
    call_.reset();
    idle_.notify_all();
    if (closing_ || !IsTransient(status)) return;
    // A random part keeps robots from coming back all at once, or in a balancer's own rhythm.
    const Duration delay =
        absl::IsResourceExhausted(status) ? Duration(kRetryDelayAtLimit) : kRetryDelay;
    After(delay * std::uniform_int_distribution(50, 150)(random_) / 100, [this] {
      const std::scoped_lock retry_lock(mutex_);
      if (closing_) return;
      // A connection that is up leads to the replica that has just said no. A new one may reach
      // another.
      if (!endpoint_.channel && channel_->GetState(/*try_to_connect=*/false) == GRPC_CHANNEL_READY)
        channel_ = MakeChannel(endpoint_);
      Connect();
    });
  }

  const Endpoint endpoint_;
  std::shared_ptr<grpc::Channel> channel_;
  std::unique_ptr<v1::LocalizationService::Stub> stub_;
  std::minstd_rand random_{std::random_device()()};
  Peer& peer_;
  std::mutex mutex_;
  std::condition_variable idle_;
  std::unique_ptr<Call> call_;
  int tasks_ = 0;
  bool begun_ = false;
  bool closing_ = false;
};

Link::Link(const Endpoint& endpoint, Peer& peer)
    : state_(std::make_shared<State>(endpoint, peer)) {}

Link::~Link() { state_->Close(); }

void Link::Wake() { state_->Wake(); }

void Link::After(Duration delay, std::function<void()> task) {
  state_->After(delay, std::move(task));
}

}  // namespace rumbo
