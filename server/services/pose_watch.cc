#include "server/services/pose_watch.h"

#include <grpcpp/alarm.h>
#include <grpcpp/server_context.h>

#include <algorithm>
#include <map>
#include <mutex>
#include <set>
#include <string>

#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"
#include "proto/convert.h"

namespace rumbo::server {
namespace {

// How soon a watch notices that its reader or the server is going away.
constexpr double kLongestNapS = 0.1;
constexpr int kMaxWatchers = 256;
constexpr int kMaxPosesPerResponse = 10'000;

// Polls the sessions and sends what changed. Sessions know nothing of it, and it does not poll
// while a write is pending, so a slow reader costs nothing.
class PoseWatch final : public grpc::ServerWriteReactor<v1::WatchPosesResponse> {
 public:
  PoseWatch(Backend& backend, const v1::WatchPosesRequest& request,
            grpc::CallbackServerContext& context)
      : backend_(backend),
        context_(context),
        wanted_(request.robot_ids().begin(), request.robot_ids().end()),
        period_s_(request.period_s() == 0 ? 0.1 : request.period_s()) {}

  void Begin() {
    if (const absl::Status admitted = Admit(); admitted.ok()) {
      backend_.watches.Post([this] { Poll(/*first=*/true); });
    } else {
      Finish(backend_.Reply(admitted));
    }
  }

 private:
  absl::Status Admit() {
    const int watchers = ++backend_.watchers;
    RUMBO_RETURN_IF_ERROR(backend_.access.Authorize(AuthorizationOf(context_), Need::kRead,
                                                    wanted_.size() == 1 ? *wanted_.begin() : ""));
    if (!(period_s_ >= 0.01 && period_s_ <= 3600))
      return absl::InvalidArgumentError("period_s must be between 0.01 and 3600");
    if (watchers > kMaxWatchers)
      return absl::ResourceExhaustedError(
          absl::StrCat("the server has its limit of ", kMaxWatchers, " watchers"));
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
    --backend_.watchers;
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
    if (context_.IsCancelled()) {
      Finish(grpc::Status::CANCELLED);
    } else if (backend_.site.sessions.stopped()) {
      Finish(backend_.Reply(ServerStopping()));
    } else if (SecondsSince(polled_) < period_s_) {
      Nap();
    } else {
      backend_.watches.Post([this] { Poll(/*first=*/false); });
    }
  }

  void Poll(bool first) {
    polled_ = Clock::now();
    response_.Clear();
    std::map<std::string, Estimate> sent;
    for (const SessionInfo& session : backend_.fleet.Survey()) {
      if (!wanted_.empty() && !wanted_.contains(session.robot_id)) continue;
      auto before = sent_.extract(session.robot_id);
      const Estimate& estimate = session.estimate;
      if ((!before || before.mapped() != estimate) &&
          response_.poses_size() < kMaxPosesPerResponse) {
        ToProto(RobotPose{session.robot_id, session.map_id, estimate}, *response_.add_poses());
        sent.emplace(session.robot_id, estimate);
      } else {
        sent.insert(std::move(before));
      }
    }
    for (const auto& [robot_id, estimate] : sent_) response_.add_closed_robot_ids(robot_id);
    sent_ = std::move(sent);
    if (first || !response_.poses().empty() || !response_.closed_robot_ids().empty()) {
      StartWrite(&response_);
    } else {
      Nap();
    }
  }

  Backend& backend_;
  grpc::CallbackServerContext& context_;
  const std::set<std::string> wanted_;
  const double period_s_;
  Clock::time_point polled_;
  std::map<std::string, Estimate> sent_;
  v1::WatchPosesResponse response_;
  std::mutex mutex_;
  std::unique_ptr<grpc::Alarm> alarm_;
};

}  // namespace

grpc::ServerWriteReactor<v1::WatchPosesResponse>* StartPoseWatch(
    Backend& backend, const v1::WatchPosesRequest& request, grpc::CallbackServerContext& context) {
  auto* watch = new PoseWatch(backend, request, context);
  watch->Begin();
  return watch;
}

}  // namespace rumbo::server
