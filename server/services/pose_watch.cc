#include "server/services/pose_watch.h"

#include <grpcpp/alarm.h>
#include <grpcpp/server_context.h>

#include <algorithm>
#include <deque>
#include <mutex>
#include <set>
#include <string>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"
#include "proto/bounded_parse.h"
#include "proto/convert.h"
#include "rumbo/v1/fleet_service.pb.h"

namespace rumbo::server {
namespace {

// How soon a watch notices that its reader or the server is going away.
constexpr double kLongestNapS = 0.1;
constexpr int kMaxWatchers = 256;
constexpr int kMaxWatchersOfARobot = 4;  // With its own token. They do not count among the others.
constexpr int kMaxPosesPerResponse = 10'000;
constexpr std::size_t kMostLookedUp = 8;

// Polls the poses and sends what changed. Sessions know nothing of it, and it does not poll
// while a write is pending, so a slow reader costs nothing.
class PoseWatch final : public grpc::ServerWriteReactor<grpc::ByteBuffer> {
 public:
  PoseWatch(Backend& backend, grpc::CallbackServerContext& context)
      : backend_(backend), context_(context), caller_(Caller::Of(context)) {}

  void Begin(const grpc::ByteBuffer& request) {
    backend_.watches.Post([this, bytes = request]() mutable {
      if (const absl::Status admitted = Admit(bytes); admitted.ok()) {
        Poll();
      } else {
        End(admitted);
      }
    });
  }

 private:
  void End(const absl::Status& why) { Finish(backend_.Reply(why, caller_)); }

  absl::Status Authorize() const {
    return backend_.Authorize(caller_, Need::kRead, wanted_.size() == 1 ? *wanted_.begin() : "");
  }

  absl::Status Admit(grpc::ByteBuffer& bytes) {
    keys_ = backend_.keyring.current();
    RUMBO_RETURN_IF_ERROR(keys_->access.Authenticate(caller_.authorization));
    v1::WatchPosesRequest request;
    RUMBO_RETURN_IF_ERROR(ParseBounded(bytes, request));
    wanted_ = {request.robot_ids().begin(), request.robot_ids().end()};
    RUMBO_RETURN_IF_ERROR(Authorize());
    period_s_ = request.period_s() == 0 ? 0.1 : request.period_s();
    if (!(period_s_ >= 0.01 && period_s_ <= 3600))
      return absl::InvalidArgumentError("period_s must be between 0.01 and 3600");
    const std::string robot_id = backend_.RobotOf(caller_);
    int& count = backend_.watchers[robot_id];
    if (const int most = robot_id.empty() ? kMaxWatchers : kMaxWatchersOfARobot; count >= most) {
      return absl::ResourceExhaustedError(absl::StrCat(
          robot_id.empty() ? "the server" : "this token", " has its limit of ", most, " watchers"));
    }
    ++*(count_ = &count);
    return absl::OkStatus();
  }

  void OnWriteDone(bool ok) override {
    if (ok) {
      Nap();
    } else {
      Finish(grpc::Status::CANCELLED);
    }
  }

  void OnDone() override {
    // Waits for a Nap whose alarm has already fired to let go of the members.
    std::unique_lock(mutex_).unlock();
    if (count_ != nullptr) backend_.watches.Post([count = count_] { --*count; });
    delete this;
  }

  void Nap() {
    const std::chrono::duration<double> nap(
        std::clamp(period_s_ - SecondsSince(polled_), 0.0, kLongestNapS));
    const std::scoped_lock lock(mutex_);
    alarm_ = std::make_unique<grpc::Alarm>();
    alarm_->Set(
        std::chrono::system_clock::now() + std::chrono::ceil<std::chrono::milliseconds>(nap),
        [this](bool /*expired*/) { Wake(); });
  }

  void Wake() {
    absl::Status status = backend_.site.sessions.CheckServing();
    if (const auto keys = backend_.keyring.current(); std::exchange(keys_, keys) != keys)
      status.Update(Authorize());
    if (context_.IsCancelled()) {
      Finish(grpc::Status::CANCELLED);
    } else if (!status.ok()) {
      End(status);
    } else if (SecondsSince(polled_) < period_s_) {
      Nap();
    } else {
      backend_.watches.Post([this] { Poll(); });
    }
  }

  PoseBoard::Poses Look() {
    PoseBoard& board = backend_.pose_board;
    if (wanted_.empty() || wanted_.size() > kMostLookedUp)
      return board.All(seen_ ? period_s_ / 2 : 0);
    // The store has news only once in a checkpoint's period, or when a session has just left
    // memory.
    const std::uint64_t removals = backend_.site.sessions.removals();
    const bool asks_store = std::exchange(removals_, removals) != removals ||
                            SecondsSince(asked_store_) > backend_.site.options.checkpoint_period_s;
    if (asks_store) asked_store_ = Clock::now();
    return board.Some(wanted_, seen_, asks_store);
  }

  bool IsWanted(const std::string& robot_id) const {
    return wanted_.empty() || wanted_.contains(robot_id);
  }

  void Poll() {
    polled_ = Clock::now();
    response_.Clear();
    const bool is_first = !seen_;
    if (unsent_.empty()) {
      const PoseBoard::Poses now = Look();
      PoseBoard::Compare(
          seen_, now,
          [this](const std::shared_ptr<const RobotPose>& pose) {
            if (IsWanted(pose->robot_id)) unsent_.push_back(pose);
          },
          [this](const std::string& robot_id) {
            if (IsWanted(robot_id)) response_.add_closed_robot_ids(robot_id);
          });
      seen_ = now;
    }
    for (; !unsent_.empty() && response_.poses_size() < kMaxPosesPerResponse; unsent_.pop_front())
      ToProto(*unsent_.front(), *response_.add_poses());
    if (!is_first && response_.poses().empty() && response_.closed_robot_ids().empty()) {
      Nap();
      return;
    }
    const grpc::Slice slice(response_.SerializeAsString());
    grpc::ByteBuffer(&slice, 1).Swap(&bytes_);
    StartWrite(&bytes_);
  }

  Backend& backend_;
  grpc::CallbackServerContext& context_;
  const Caller caller_;
  std::shared_ptr<const Credentials> keys_;  // That the caller was last checked against.
  int* count_ = nullptr;                     // That it is counted in.
  std::set<std::string> wanted_;
  double period_s_ = 0;
  Clock::time_point polled_;
  Clock::time_point asked_store_;
  std::uint64_t removals_ = 0;
  PoseBoard::Poses seen_;
  std::deque<std::shared_ptr<const RobotPose>> unsent_;
  v1::WatchPosesResponse response_;
  grpc::ByteBuffer bytes_;
  std::mutex mutex_;
  std::unique_ptr<grpc::Alarm> alarm_;
};

}  // namespace

grpc::ServerWriteReactor<grpc::ByteBuffer>* StartPoseWatch(Backend& backend,
                                                           const grpc::ByteBuffer& request,
                                                           grpc::CallbackServerContext& context) {
  auto* watch = new PoseWatch(backend, context);
  watch->Begin(request);
  return watch;
}

}  // namespace rumbo::server
