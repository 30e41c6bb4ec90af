#include "client/sdk/robot_client.h"

#include <condition_variable>
#include <mutex>
#include <utility>

#include "absl/strings/str_cat.h"
#include "client/sdk/channel.h"
#include "client/sdk/link.h"
#include "client/sdk/local_pose.h"
#include "client/sdk/outbox.h"
#include "core/base/status_macros.h"
#include "proto/convert.h"
#include "proto/packed_scan.h"
#include "rumbo/v1/localization_service.pb.h"

namespace rumbo {
namespace {

constexpr std::size_t kMaxBatchBytes = 1 << 20;
constexpr std::chrono::milliseconds kPollPeriod(50);

PoseReset InFrame(PoseReset pose, const PoseFrame& frame) {
  pose.map_version = frame.map_version;
  pose.map_digest = frame.map_digest;
  return pose;
}

class Client final : public RobotClient, private Link::Peer {
 public:
  Client(Endpoint endpoint, SessionConfig config, ClientOptions options)
      : endpoint_(std::move(endpoint)),
        options_(std::move(options)),
        wants_draft_(!config.build_map_id.empty()),
        config_(std::move(config)),
        answered_config_(config_),
        queued_config_(config_),
        local_(config_),
        link_(endpoint_, *this) {
    // The server takes a robot with no lidar to have one.
    if (queued_config_.robot.lidars.empty())
      queued_config_.robot.lidars = answered_config_.robot.lidars = Robot().lidars;
    link_.Wake();
  }

  absl::Status Send(Reading reading) override {
    std::unique_lock lock(mutex_);
    RUMBO_RETURN_IF_ERROR(refusal_);
    if (options_.wait_for_room > Duration::zero()) {
      RUMBO_RETURN_IF_ERROR(
          Await(lock, options_.wait_for_room, [this] { return !outbox_.is_backed_up(); }));
    }
    auto* scan = std::get_if<Scan>(&reading.data);
    // Still too long for the server, which says so, but no longer able to break the stream.
    if (scan != nullptr) {
      for (std::vector<float>* values : {&scan->ranges_m, &scan->intensities})
        values->resize(std::min(values->size(), kMaxBeams + 1));
      if (options_.compact_scans) RoundRanges(*scan);
    }
    // A pose is in the version that the program has been told of, whatever the server is on by
    // then.
    if (auto* pose = std::get_if<PoseReset>(&reading.data);
        pose != nullptr && pose->map_version == 0 && outbox_.answered() >= last_jump_)
      *pose = InFrame(*pose, latest_frame_);
    auto* seen = std::get_if<Sightings>(&reading.data);
    if (seen != nullptr && seen->sightings.size() > kMaxSightings)
      seen->sightings.resize(kMaxSightings + 1);
    const bool urgent =
        (reading.is_observation() || reading.role() == ReadingRole::kFix) && options_.flush_on_scan;
    local_.AddReading(reading);
    outbox_.Add(std::move(reading));
    shed_ += outbox_.Shed(options_.buffer_bytes);

    if (outbox_.filling().readings.size() == 1) filling_since_ = std::chrono::steady_clock::now();
    const bool due = urgent || outbox_.filling().readings.size() >= options_.batch_readings ||
                     outbox_.filling().bytes >= kMaxBatchBytes;
    if (due) outbox_.Seal();
    const bool sets_alarm = !due && !std::exchange(has_alarm_, true);
    lock.unlock();
    if (due) link_.Wake();
    if (sets_alarm) link_.After(options_.batch_period, [this] { SealIfOld(); });
    return absl::OkStatus();
  }

  Estimate CurrentPose() const override {
    const std::scoped_lock lock(mutex_);
    return local_.Current();
  }

  FramedPose CurrentFramedPose() const override {
    const std::scoped_lock lock(mutex_);
    return {local_.Current(), local_.frame()};
  }

  Estimate LatestEstimate() const override {
    const std::scoped_lock lock(mutex_);
    return latest_;
  }

  absl::Status AwaitOpen(Duration timeout) override {
    std::unique_lock lock(mutex_);
    RUMBO_RETURN_IF_ERROR(Await(lock, timeout, [this] {
      return connection_.ok() || absl::IsResourceExhausted(connection_);
    }));
    return connection_;
  }

  absl::Status Flush(Duration timeout) override {
    std::unique_lock lock(mutex_);
    outbox_.Seal();
    const std::uint64_t last = outbox_.last_sealed();
    lock.unlock();
    link_.Wake();
    lock.lock();
    return Await(lock, timeout, [this, last] { return outbox_.answered() >= last; });
  }

  absl::Status AwaitDurable(Duration timeout) override {
    const auto deadline = std::chrono::steady_clock::now() + Bounded(timeout);
    RUMBO_RETURN_IF_ERROR(Flush(timeout));
    std::unique_lock lock(mutex_);
    const std::uint64_t last = outbox_.answered();
    while (durable_ < last && refusal_.ok()) {
      if (std::chrono::steady_clock::now() > deadline)
        return absl::DeadlineExceededError(
            "the readings were applied, but are not in the server's store");
      wants_poll_ = true;
      lock.unlock();
      link_.Wake();
      lock.lock();
      changed_.wait_for(lock, kPollPeriod, [&] { return durable_ >= last; });
    }
    return durable_ >= last ? absl::OkStatus() : refusal_;
  }

 private:
  absl::StatusOr<SessionConfig> Change(const SessionChange& change) override {
    std::unique_lock lock(mutex_);
    RUMBO_RETURN_IF_ERROR(refusal_);
    RUMBO_ASSIGN_OR_RETURN(SessionConfig config, After(queued_config_, change));
    outbox_.Add(change);
    last_change_ = outbox_.last_sealed();
    if (Jumps(std::exchange(queued_config_, config), change)) {
      local_.Jump(config);
      last_jump_ = outbox_.last_sealed();
    }
    lock.unlock();
    link_.Wake();
    return config;
  }

  absl::Status Await(std::unique_lock<std::mutex>& lock, Duration timeout,
                     const std::function<bool()>& done) {
    changed_.wait_for(lock, Bounded(timeout), [&] { return done() || !refusal_.ok(); });
    if (done()) return absl::OkStatus();
    RUMBO_RETURN_IF_ERROR(refusal_);
    return WithAddress(absl::DeadlineExceededError(connection_.ok() ? "it is not keeping up"
                                                                    : connection_.message()),
                       endpoint_);
  }

  // There is one alarm at a time, as a scan ends most batches before theirs would ring.
  void SealIfOld() {
    std::unique_lock lock(mutex_);
    const Duration left =
        options_.batch_period - (std::chrono::steady_clock::now() - filling_since_);
    const bool waits = has_alarm_ = !outbox_.filling().readings.empty() && left > Duration::zero();
    if (!waits) outbox_.Seal();
    lock.unlock();
    waits ? link_.After(left, [this] { SealIfOld(); }) : link_.Wake();
  }

  void FillOpen(v1::LocalizeRequest& request) override {
    const std::scoped_lock lock(mutex_);
    ToProto(Fallback(), *request.mutable_open());
    request.mutable_open()->set_run_id(run_id_);
    request.mutable_open()->set_released_sequence(outbox_.released());
    if (outbox_.released() == 0) return;
    // The same as before, while the session can be run again.
    ToProto(outbox_.released() > began_after_ ? latest_ : began_from_,
            *request.mutable_open()->mutable_last_estimate());
  }

  bool FillRequest(v1::LocalizeRequest& request) override {
    const std::scoped_lock lock(mutex_);
    if (!refusal_.ok()) return false;
    const Outbox::Batch* batch = outbox_.Next();
    if (batch == nullptr) {
      if (wants_poll_) request.mutable_poll();
      return std::exchange(wants_poll_, false);
    }
    v1::Batch& message = *request.mutable_batch();
    message.Clear();
    message.set_sequence(batch->sequence);
    message.set_answered_sequence(outbox_.answered());
    if (batch->change) ToProto(*batch->change, *message.mutable_change());
    if (batch->change && options_.on_change_refused)
      message.mutable_change()->set_may_be_refused(true);
    for (const Reading& reading : batch->readings) {
      v1::Reading& out = *message.add_readings();
      ToProto(reading, out);
      if (packs_ && out.has_scan()) Pack(*out.mutable_scan());
    }
    return true;
  }

  void OnResponse(const v1::LocalizeResponse& response) override {
    if (response.has_opened() && !response.has_map_id() && wants_draft_) {
      OnStreamEnded(absl::UnimplementedError("the server is too old to build a map"),
                    /*for_good=*/true);
      return;
    }
    if (response.has_opened()) OnOpened(response);
    std::unique_lock lock(mutex_);
    if (!refusal_.ok()) return;
    // A server that went back to a checkpoint answers some batches a second time.
    const bool is_news = response.batch_sequence() > outbox_.answered();
    const bool is_refused = response.changed().refusal_code() != 0;
    const std::optional<SessionChange> change = outbox_.PinChange(
        response.batch_sequence(), is_refused ? 0 : response.changed().map_version());
    lock.unlock();
    if (change && !response.has_changed()) {
      OnStreamEnded(absl::UnimplementedError("the server is too old to change a running session"),
                    /*for_good=*/true);
      return;
    }
    if (is_news && change) is_refused ? OnRefused(*change, response) : OnChanged(*change);
    const std::uint64_t version = response.map_version();
    if (is_news && version != 0 && (std::exchange(told_version_, version) != version || change) &&
        options_.on_map_version)
      options_.on_map_version(version);
    if (is_news) Deliver(response, OnFrame(response));
    lock.lock();
    if (is_news && response.map_version() != 0)
      answered_config_.map_version = response.map_version();
    outbox_.Answered(response.batch_sequence());
    durable_ = response.durable_sequence();
    outbox_.Release(durable_);
    changed_.notify_all();
  }

  void OnChanged(const SessionChange& change) {
    std::unique_lock lock(mutex_);
    answered_config_ = After(answered_config_, change).value_or(answered_config_);
    lock.unlock();
    if (options_.on_change) options_.on_change(change);
  }

  void OnRefused(const SessionChange& change, const v1::LocalizeResponse& response) {
    std::unique_lock lock(mutex_);
    outbox_.DropChange(response.batch_sequence());
    if (response.batch_sequence() == last_change_) queued_config_ = answered_config_;
    lock.unlock();
    if (options_.on_change_refused)
      options_.on_change_refused(change,
                                 {static_cast<absl::StatusCode>(response.changed().refusal_code()),
                                  response.changed().refusal()});
  }

  PoseFrame OnFrame(const v1::LocalizeResponse& response) {
    std::unique_lock lock(mutex_);
    PoseFrame frame = {response.has_map_id() ? response.map_id() : answered_config_.map_id,
                       response.map_version(), FromProto(response.mapping()),
                       response.map_digest()};
    // The server may have moved the robot, as when a draft has ended.
    const auto follow = [&frame](SessionConfig& config) {
      if (config.map_id == frame.map_id && config.build_map_id == frame.mapping.map_id) return;
      config.map_id = frame.map_id;
      config.build_map_id = frame.mapping.map_id;
      config.map_version = frame.map_version;
      config.follow_latest_map = true;
    };
    follow(answered_config_);
    if (response.batch_sequence() >= last_change_) follow(queued_config_);
    lock.unlock();
    if (std::exchange(told_frame_, frame) != frame && options_.on_frame) options_.on_frame(frame);
    return frame;
  }

  void Deliver(const v1::LocalizeResponse& response, const PoseFrame& frame) {
    std::vector<Estimate> estimates;
    estimates.reserve(response.estimates_size());
    for (const v1::Estimate& message : response.estimates()) {
      estimates.push_back(FromProto(message));
      estimates.back().epoch += epoch_offset_;
    }
    std::unique_lock lock(mutex_);
    if (!estimates.empty()) {
      latest_ = estimates.back();
      latest_frame_ = frame;
      if (response.batch_sequence() >= last_jump_) local_.AddEstimate(latest_, frame);
    }
    const auto shed = static_cast<std::uint32_t>(std::exchange(shed_, 0));
    lock.unlock();

    if (options_.on_notice) {
      if (shed > 0) {
        options_.on_notice({.reason = NoticeReason::kOverLimit,
                            .dropped = true,
                            .count = shed,
                            .detail = "the client's buffer_bytes overflowed; scans went first"});
      }
      for (const v1::Notice& notice : response.notices()) options_.on_notice(FromProto(notice));
    }
    if (options_.on_estimate) {
      for (const Estimate& estimate : estimates) options_.on_estimate(estimate);
    }
    if (options_.on_station && response.has_station())
      options_.on_station(FromProto(response.station()));
  }

  void OnOpened(const v1::LocalizeResponse& response) {
    std::unique_lock lock(mutex_);
    const bool resumed = response.opened().resumed();
    if (!resumed && outbox_.released() > began_after_) {
      config_ = Fallback();
      began_after_ = outbox_.answered();
      outbox_.Release(began_after_);
      began_from_ = latest_;
    }
    // The epochs of release 0.1 start over.
    if (!resumed && began_after_ > 0)
      epoch_offset_ = response.opened().carried_on() ? 0 : began_from_.epoch + 1;
    outbox_.Rewind(resumed ? std::min(response.applied_sequence(), outbox_.answered())
                           : began_after_);
    if (response.applied_sequence() == 0 && outbox_.answered() == 0) {  // No change has been made.
      if (config_.start && config_.start->map_version == 0) {
        const bool is_as_asked =
            config_.map_version == 0 || config_.map_version == response.map_version();
        config_.start =
            InFrame(*config_.start,
                    is_as_asked ? PoseFrame{"", response.map_version(), {}, response.map_digest()}
                                : PoseFrame{"", config_.map_version});
      }
      config_.follow_latest_map = answered_config_.follow_latest_map |= config_.map_version == 0;
      config_.map_version = answered_config_.map_version = response.opened().map_version();
    }
    packs_ = options_.compact_scans && response.opened().compact_scans();
    connection_ = absl::OkStatus();
    lock.unlock();
    if (options_.on_connection) options_.on_connection(absl::OkStatus());
  }

  // The session to open if the server has none to resume. While all its readings are still here, it
  // is run again as it was. After that, a new one starts from the last estimate.
  SessionConfig Fallback() const {
    if (outbox_.released() <= began_after_) return config_;
    SessionConfig config = answered_config_;
    config.start.reset();
    // A pose that is in doubt must not come back as a sure one.
    if (latest_frame_.map_digest != 0 ? IsLocalized(latest_) : HasPose(latest_.status))
      config.start = InFrame({latest_.map_from_robot, latest_.covariance}, latest_frame_);
    return config;
  }

  void OnStreamEnded(const absl::Status& status, bool for_good) override {
    const absl::Status cause = status.ok() ? absl::UnavailableError("the stream ended") : status;
    std::unique_lock lock(mutex_);
    const bool was_up = std::exchange(connection_, cause).ok();
    lock.unlock();
    if ((was_up || for_good) && options_.on_connection) options_.on_connection(cause);
    lock.lock();
    if (for_good) refusal_ = cause;
    changed_.notify_all();
  }

  const Endpoint endpoint_;
  const ClientOptions options_;
  const bool wants_draft_;
  const std::string run_id_ = NewRunId();
  // Only the link's callbacks use these three.
  std::optional<PoseFrame> told_frame_;
  std::uint32_t epoch_offset_ = 0;
  std::uint64_t told_version_ = 0;

  mutable std::mutex mutex_;
  std::condition_variable changed_;
  // As the session began, after the changes that were answered, and after all.
  SessionConfig config_;
  SessionConfig answered_config_;
  SessionConfig queued_config_;
  LocalPose local_;
  Estimate latest_;
  PoseFrame latest_frame_;
  bool packs_ = false;
  Outbox outbox_;
  std::uint64_t began_after_ = 0;  // The batch before the session's first.
  Estimate began_from_;            // The last estimate before it.
  std::uint64_t last_jump_ = 0;    // The batch with the last change of map, or search.
  std::uint64_t last_change_ = 0;  // And with the last of any kind.
  std::uint64_t durable_ = 0;
  std::chrono::steady_clock::time_point filling_since_;
  bool has_alarm_ = false;
  bool wants_poll_ = false;
  std::size_t shed_ = 0;
  absl::Status connection_ = absl::UnavailableError("still connecting");
  absl::Status refusal_;

  Link link_;  // Last, so that it stops calling before the rest is destroyed.
};

}  // namespace

absl::StatusOr<std::uint32_t> RobotClient::AddLidar(const Lidar& lidar) {
  RUMBO_ASSIGN_OR_RETURN(const SessionConfig config, Change(lidar));
  return static_cast<std::uint32_t>(config.robot.lidars.size() - 1);
}

absl::StatusOr<SessionConfig> RobotClient::Change(const SessionChange& /*change*/) {
  return absl::UnimplementedError("this client cannot change its session");
}

absl::StatusOr<std::unique_ptr<RobotClient>> RobotClient::Create(const Endpoint& endpoint,
                                                                 const SessionConfig& config,
                                                                 ClientOptions options) {
  RUMBO_RETURN_IF_ERROR(Validate(endpoint));
  RUMBO_RETURN_IF_ERROR(Validate(config));
  if (options.batch_readings < 1 || options.batch_readings > kMaxBatchReadings) {
    return absl::InvalidArgumentError(
        absl::StrCat("batch_readings must be between 1 and ", kMaxBatchReadings));
  }
  return std::make_unique<Client>(endpoint, OnFirstFloor(config), std::move(options));
}

}  // namespace rumbo
