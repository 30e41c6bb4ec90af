#include <mutex>
#include <utility>

#include "core/base/prefetch.h"
#include "core/base/status_macros.h"
#include "proto/bounded_parse.h"
#include "proto/convert.h"
#include "rumbo/v1/localization_service.grpc.pb.h"
#include "server/services/services.h"

namespace rumbo::server {
namespace {

constexpr std::size_t kArenaBytes = 16 << 10;

// Of bytes, so that a request is checked before it is parsed.
using Reactor = grpc::ServerBidiReactor<grpc::ByteBuffer, grpc::ByteBuffer>;

grpc::ByteBuffer Serialized(const v1::LocalizeResponse& response) {
  const grpc::Slice bytes(response.ByteSizeLong());
  response.SerializeWithCachedSizesToArray(const_cast<std::uint8_t*>(bytes.begin()));
  return {&bytes, 1};
}

// One robot's stream, run on gRPC's own threads. It reads a request only after the answer to the
// last one has been written, so a robot that does not keep up holds back no one but itself.
class Stream final : public Reactor, public Feed, public std::enable_shared_from_this<Stream> {
 public:
  Stream(Backend& backend, const grpc::CallbackServerContext& context)
      : backend_(backend), caller_(Caller::Of(context)) {}

  void Begin() {
    self_ = shared_from_this();
    if (const absl::Status known =
            backend_.keyring.current()->access.Authenticate(caller_.authorization);
        !known.ok()) {
      End(known);
    } else {
      StartRead(&bytes_);
    }
  }

  void End(const absl::Status& why) override {
    const std::scoped_lock lock(mutex_);
    if (std::exchange(ended_, true)) return;
    why_ended_ = why;
    Finish(backend_.Reply(why, caller_, robot_id_));
  }

  void CheckAccess() override {
    if (const absl::Status allowed = backend_.Authorize(caller_, Need::kWrite, robot_id_);
        !allowed.ok())
      End(allowed);
  }

 private:
  void OnReadDone(bool ok) override {
    if (!ok) {
      End(absl::OkStatus());
      return;
    }
    if (session_) Prefetch(*session_);
    received_ = Clock::now();
    // The usual batch is parsed and answered in this block, with no allocation.
    alignas(std::max_align_t) std::array<char, kArenaBytes> block;
    google::protobuf::Arena arena(block.data(), block.size());
    auto& request = *google::protobuf::Arena::CreateMessage<v1::LocalizeRequest>(&arena);
    auto& response = *google::protobuf::Arena::CreateMessage<v1::LocalizeResponse>(&arena);
    if (const absl::Status parsed = ParseBounded(bytes_, request); !parsed.ok()) {
      End(parsed);
    } else if (!session_ || request.batch().change().has_map() ||
               request.batch().change().has_start_mapping()) {
      request_ = request;
      const Retry post = Later(session_ ? &Stream::LoadMapAndWork : &Stream::OpenAndReply);
      post();
    } else if (request.has_batch()) {
      Work(Lane::kServing, request, response);
    } else if (request.has_poll()) {
      session_->Poll(response);
      Reply(absl::OkStatus(), response);
    } else {
      End(absl::InvalidArgumentError("every request after the first must be a batch or a poll"));
    }
  }

  // These steps wait on the store. They do not wait for a map or for room, but are run again later.
  Retry Later(void (Stream::*step)()) {
    return [self = shared_from_this(), step] {
      self->backend_.openings.Post([self, step] { (*self.*step)(); });
    };
  }

  void OpenAndReply() {
    const absl::StatusOr<bool> opened = Open();
    if (IsMapLoading(opened.status()) || !opened.value_or(true)) return;
    request_.Clear();
    Reply(opened.status(), response_);
  }

  void LoadMapAndWork() {
    absl::StatusOr<Destination> destination =
        DestinationOf(request_.batch(), Later(&Stream::LoadMapAndWork));
    if (IsMapLoading(destination.status())) return;
    destination_ = std::move(destination);
    Work(Lane::kServing, request_, response_);
  }

  absl::StatusOr<Destination> DestinationOf(const v1::Batch& batch, const Retry& retry) const {
    const bool goes_on = batch.sequence() <= std::max(batch.answered_sequence(),
                                                      session_->bulletin().applied_sequence());
    Destination to;
    if (batch.change().has_start_mapping()) {
      RUMBO_ASSIGN_OR_RETURN(
          to.draft,
          backend_.site.drafts.Join(batch.change().start_mapping().map_id(), joiner(), goes_on));
      return to;
    }
    const v1::ChangeMap& change = batch.change().map();
    MapCatalog& maps = backend_.site.maps;
    absl::StatusOr<MapVersion> map = maps.Get(change.map_id(), change.map_version(), retry);
    if (absl::IsNotFound(map.status()) && change.follow_latest_map() && goes_on)
      map = maps.Get(change.map_id(), 0, retry);
    RUMBO_ASSIGN_OR_RETURN(to.map, std::move(map));
    if (!change.has_pose()) return to;
    PoseReset pose = FromProto(change.pose());
    if (pose.map_version == 0) pose.map_version = change.map_version();
    // If its version is gone, the pose says nothing, and the whole map is searched.
    const absl::StatusOr<PoseReset> carried = maps.Carried(pose, to.map, retry);
    if (carried.ok()) to.pose = *carried;
    if (IsMapLoading(carried.status()) || (!carried.ok() && !pose.station.empty() && !goes_on))
      return carried.status();
    return to;
  }

  Joiner joiner() const { return {backend_.RobotOf(caller_), backend_.NameOf(caller_)}; }

  WorkerPool& PoolOf(Lane lane) const {
    if (lane == Lane::kSearching) return backend_.searches;
    return lane == Lane::kSlow ? backend_.slow_sessions : backend_.long_batches;
  }

  // A batch that takes long goes on through a pool, a slice at a time.
  void Work(Lane lane, const v1::LocalizeRequest& request, v1::LocalizeResponse& response) {
    const absl::StatusOr<Lane> next =
        session_->Apply(*this, request.batch(), destination_, lane, response);
    if (next.ok() && *next != Lane::kDone) {
      if (&request != &request_) request_ = request;
      PoolOf(*next).Post([self = shared_from_this(), later = *next] {
        self->Work(later, self->request_, self->response_);
      });
      return;
    }
    if (&request == &request_) {
      if (request_.batch().change().has_start_mapping()) backend_.draft_builder.Enrol(session_);
      request_.Clear();
      destination_ = Destination{};
    }
    if (next.ok()) backend_.site.metrics.ObserveBatch(SecondsSince(received_));
    Reply(next.status(), response);
  }

  void Reply(const absl::Status& status, v1::LocalizeResponse& response) {
    if (!status.ok()) End(status);
    grpc::ByteBuffer answer = Serialized(response);
    if (&response == &response_) response_ = v1::LocalizeResponse();
    const std::scoped_lock lock(mutex_);
    if (ended_) return;
    answer.Swap(&bytes_);
    StartWrite(&bytes_);
  }

  void OnWriteDone(bool ok) override {
    bytes_.Clear();
    if (!ok) End(absl::CancelledError("the robot hung up"));
    const std::scoped_lock lock(mutex_);
    if (!ended_) StartRead(&bytes_);
  }

  // With no read pending, as while it waits for a pool, nothing else would end it.
  void OnCancel() override { End(absl::CancelledError("the robot hung up")); }

  void OnDone() override {
    const std::shared_ptr<Stream> last_reference = std::move(self_);
    std::unique_lock lock(mutex_);
    const std::shared_ptr<Session> session = session_;
    lock.unlock();
    if (session) session->Detach(*this, why_ended_);
  }

  // False if it must wait for its turn.
  absl::StatusOr<bool> Open() {
    if (!request_.has_open()) return absl::InvalidArgumentError("the first request must be open");
    std::unique_lock lock(mutex_);
    // A robot that gave up waiting may be on another server by now, and is not taken from it.
    if (ended_) return false;
    robot_id_ = request_.open().robot_id();
    lock.unlock();
    RUMBO_RETURN_IF_ERROR(backend_.Authorize(caller_, Need::kWrite, robot_id_));
    RUMBO_RETURN_IF_ERROR(backend_.site.sessions.CheckServing());
    if (!backend_.site.sessions.HasPlace(robot_id_)) {
      RUMBO_ASSIGN_OR_RETURN(
          const bool is_admitted,
          backend_.capacity.Admit(SecondsSince(received_), Later(&Stream::OpenAndReply)));
      if (!is_admitted) return false;
    }
    RUMBO_ASSIGN_OR_RETURN(const auto session,
                           backend_.opener.Open(request_.open(), shared_from_this(), joiner(),
                                                response_, Later(&Stream::OpenAndReply)));
    CheckAccess();  // Its token may have been revoked meanwhile.
    backend_.map_follower.CatchUp(*session);
    backend_.draft_builder.Enrol(session);
    lock.lock();
    session_ = session;
    const bool ended = ended_;
    lock.unlock();
    if (ended) session->Detach(*this, why_ended_);
    return true;
  }

  Backend& backend_;
  const Caller caller_;
  std::string robot_id_;
  std::shared_ptr<Stream> self_;  // Until gRPC is done with it.
  std::shared_ptr<Session> session_;
  Clock::time_point received_;
  grpc::ByteBuffer bytes_;  // Of the request, and then of its answer.
  // These three are for a request that goes to another thread.
  v1::LocalizeRequest request_;
  absl::StatusOr<Destination> destination_ = Destination{};
  v1::LocalizeResponse response_;
  std::mutex mutex_;  // Any thread may end the stream, and nothing may start after that.
  bool ended_ = false;
  absl::Status why_ended_;
};

class LocalizationService final : public v1::LocalizationService::WithRawCallbackMethod_Localize<
                                      v1::LocalizationService::Service> {
 public:
  explicit LocalizationService(Backend& backend) : backend_(backend) {}

  Reactor* Localize(grpc::CallbackServerContext* context) override {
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
