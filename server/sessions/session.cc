#include "server/sessions/session.h"

#include <algorithm>
#include <ctime>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"
#include "core/scan/scan_projector.h"
#include "proto/convert.h"
#include "rumbo/v1/localization_service.pb.h"

namespace rumbo::server {
namespace {

constexpr std::chrono::milliseconds kSlice(2);
constexpr std::chrono::minutes kStaysSlow(1);

std::chrono::nanoseconds ThreadCpuTime() {
  timespec used = {};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used);
  return std::chrono::seconds(used.tv_sec) + std::chrono::nanoseconds(used.tv_nsec);
}

// Equal notices are sent once with a count, so a broken sensor cannot swell the answer.
void Tally(const Notice& notice, const Reading& reading, const Localizer& localizer,
           std::vector<ReadingNotice>& notices) {
  const auto same = std::ranges::find_if(notices, [&](const ReadingNotice& other) {
    return other.kind == reading.kind() && other.detail == notice.detail;
  });
  if (same != notices.end()) {
    ++same->count;
    return;
  }
  notices.push_back(
      {notice.reason, reading.kind(), notice.dropped(), 1, reading.stamp, notice.detail});
  if (notice.reason != NoticeReason::kDiagnosis) return;
  // The diagnosis has the figures too.
  for (Diagnosis& diagnosis : localizer.diagnoses()) {
    if (diagnosis.detail.starts_with(notice.detail))
      notices.back().detail = std::move(diagnosis.detail);
  }
}

v1::Notice NotAppliedAgain(const v1::Batch& batch, std::uint64_t applied_sequence) {
  v1::Notice notice;
  ToProto(ReadingNotice{.reason = NoticeReason::kDuplicate,
                        .dropped = true,
                        .count = static_cast<std::uint32_t>(batch.readings_size()),
                        .detail = absl::StrCat("batch.sequence ", batch.sequence(),
                                               " is not above the last one applied, ",
                                               applied_sequence, "; a new run needs a new run_id")},
          notice);
  return notice;
}

}  // namespace

absl::Status Superseded() { return absl::UnavailableError("a newer stream of this run took over"); }

Session::Session(stored::Checkpoint origin, MapVersion map, Localizer localizer,
                 std::unique_ptr<SessionDrive> drive, const ServerOptions& options,
                 Metrics& metrics, EventLog& events)
    : robot_id_(origin.config.robot_id),
      run_id_(std::move(origin.run_id)),
      options_(options),
      metrics_(metrics),
      events_(events),
      config_(std::move(origin.config)),
      map_(std::move(map)),
      localizer_(std::move(localizer)),
      drive_(std::move(drive)),
      totals_{.applied_sequence = origin.info.applied_sequence,
              .readings_applied = origin.info.readings_applied,
              .readings_dropped = origin.info.readings_dropped,
              .matches_failed = origin.info.matches_failed,
              .sightings = localizer_.sighting_counts()},
      kept_(std::move(origin.answers)),
      is_lost_(localizer_.estimate().status == TrackingStatus::kLost),
      is_missing_(!HasPose(localizer_.estimate().status)),
      last_heard_(Clock::now()),
      allowance_(options.max_reading_rate),
      durable_sequence_(totals_.applied_sequence) {
  if (options.record_mb > 0)
    recorder_ = std::make_unique<Recorder>(config_, options.record_mb * kMebibyte);
  if (drive_) in_draft_ = {config_.build_map_id, drive_->draft_id(), drive_->name()};
  Publish();
}

Session::~Session() = default;

void Session::Attach(const std::shared_ptr<Feed>& feed) { Replace(feed, Superseded()); }

void Session::Detach(const Feed& feed, const absl::Status& why) {
  std::unique_lock lock(mutex_);
  if (feed_.get() != &feed) return;
  feed_.reset();
  ++changes_;
  urgent_ = true;
  lock.unlock();
  Report(EventKind::kGone, why.ok() ? "the robot hung up" : std::string(why.message()));
}

std::shared_ptr<Feed> Session::feed() const {
  const std::scoped_lock lock(mutex_);
  return feed_;
}

void Session::Close(const absl::Status& why) { Replace(nullptr, why); }

void Session::Replace(const std::shared_ptr<Feed>& feed, const absl::Status& why) {
  std::unique_lock lock(mutex_);
  const std::shared_ptr<Feed> old = std::exchange(feed_, feed);
  if (feed) last_heard_ = Clock::now();
  ++changes_;
  urgent_ = true;
  lock.unlock();
  if (old) old->End(why);
}

absl::Status Session::Admit(const Feed& feed, const v1::Batch& batch, Lane lane) {
  if (batch.sequence() == 0) return absl::InvalidArgumentError("batch.sequence must start at 1");
  if (batch.readings_size() > kMaxBatchReadings) {
    return absl::ResourceExhaustedError(absl::StrCat("batch.readings has ", batch.readings_size(),
                                                     " entries; the limit is ", kMaxBatchReadings));
  }
  if (feed_.get() != &feed) return Superseded();
  if (lane != Lane::kServing) return absl::OkStatus();
  if (!allowance_.Take(batch.readings_size() + 1)) {
    return absl::ResourceExhaustedError(
        absl::StrCat("readings come faster than the server's --max-reading-rate of ",
                     options_.max_reading_rate, " a second"));
  }
  last_heard_ = Clock::now();
  for (const v1::Reading& reading : batch.readings())
    unsaved_bytes_ += sizeof(Reading) + sizeof(float) * (reading.scan().ranges_m_size() +
                                                         reading.scan().intensities_size());
  return absl::OkStatus();
}

absl::StatusOr<Lane> Session::Apply(const Feed& feed, const v1::Batch& batch,
                                    const absl::StatusOr<Destination>& to, Lane lane,
                                    v1::LocalizeResponse& response) {
  bool has_offer = false;
  {
    const std::scoped_lock lock(mutex_);
    has_offer = offer_ != nullptr || news_ != nullptr;
    RUMBO_RETURN_IF_ERROR(Admit(feed, batch, lane));
    if (lane_ != Lane::kServing && lane_ != lane) return lane_;
  }
  const std::scoped_lock lock(filter_mutex_);
  kept_.Release(batch.answered_sequence());
  Lane next = Lane::kDone;
  if (batch.sequence() > totals_.applied_sequence) {
    // A stream that takes over in mid-batch sends that batch again, and goes on from the same
    // place.
    if (sequence_ != batch.sequence()) {
      is_sent_again_ = batch.sequence() <= batch.answered_sequence();
      if (batch.has_change()) RUMBO_RETURN_IF_ERROR(ApplyChange(batch.change(), to));
      // A batch that is sent again has been answered already, so a move to a new map waits for a
      // later one. Otherwise the robot would never hear of it.
      if (has_offer && !is_sent_again_) {
        TakeOffer();
        TakeNews();
      }
      sequence_ = batch.sequence();
      next_reading_ = 0;
    }
    next = ApplyReadings(batch, lane);
    if (next == Lane::kDone) Answer(batch, response);
    Publish();
  } else if (const std::string* answer = kept_.Find(batch.sequence())) {
    response.ParseFromString(*answer);
  } else if (batch.has_change()) {
    response.mutable_changed()->set_map_version(config_.map_version);
  } else if (batch.sequence() > batch.answered_sequence()) {
    *response.add_notices() = NotAppliedAgain(batch, totals_.applied_sequence);
  }
  response.set_batch_sequence(batch.sequence());
  response.set_applied_sequence(totals_.applied_sequence);
  std::unique_lock durable_lock(mutex_);
  response.set_durable_sequence(durable_sequence_);
  // A robot that sends flat out is hardly ever found between two batches.
  if (next == Lane::kDone && lane != Lane::kServing && owes_snapshot_ && !mid_batch_) {
    durable_lock.unlock();
    auto snapshot = std::make_unique<Snapshot>(MakeSnapshot(nullptr));
    durable_lock.lock();
    ready_snapshot_ = std::move(snapshot);
  }
  return next;
}

absl::Status Session::ApplyChange(const v1::Change& message,
                                  const absl::StatusOr<Destination>& to) {
  RUMBO_ASSIGN_OR_RETURN(const SessionChange change, FromProto(message));
  RUMBO_ASSIGN_OR_RETURN(SessionConfig config, After(config_, change));
  RUMBO_RETURN_IF_ERROR(to.status());
  if (const auto* map = std::get_if<MapSwitch>(&change)) {
    Switch(*map, *to, std::move(config));
  } else {
    const auto* lidar = std::get_if<Lidar>(&change);
    lidar != nullptr ? localizer_.AddLidar(*lidar) : localizer_.SearchAgain();
    if (lidar != nullptr && drive_) drive_->SetRobot(config.robot);
    NoteMap(std::move(config), map_);
  }
  any_applied_ = true;
  if (config_.estimate_every_reading) estimates_.push_back(Current());
  return absl::OkStatus();
}

Lane Session::NeededLane() const {
  const bool is_searching = localizer_.searching();
  if (is_searching && !HasPose(localizer_.estimate().status)) return Lane::kSearching;
  // A sampled covariance takes milliseconds from the first scan on.
  if (config_.localizer.icp.covariance == IcpCovariance::kSampled ||
      (slow_until_ != Clock::time_point() && Clock::now() < slow_until_))
    return Lane::kSlow;
  return is_searching || drive_ ? Lane::kLong : Lane::kServing;
}

Lane Session::ApplyReadings(const v1::Batch& batch, Lane lane) {
  // On a busy machine any reading may take long by the clock. So after one has, the CPU's time is
  // taken too, which costs a system call.
  const bool was_timed = is_timed_;
  const auto cpu_before = was_timed ? ThreadCpuTime() : std::chrono::nanoseconds();
  const Clock::time_point began = Clock::now();
  Clock::time_point now = began;
  for (bool slice_is_up = false; next_reading_ < batch.readings_size();) {
    const Lane needed = NeededLane();
    if (needed != Lane::kServing && (needed != lane || slice_is_up)) return needed;
    if (needed == Lane::kServing && (lane == Lane::kSearching || slice_is_up)) return Lane::kLong;
    const bool was_searching = localizer_.searching();
    const Clock::time_point before = now;
    ApplyReading(batch.readings(next_reading_++), now);
    slice_is_up = now - began > kSlice;
    if (now - before <= kSlice || was_searching || localizer_.searching()) continue;
    is_timed_ = true;
    if (was_timed && ThreadCpuTime() - cpu_before > kSlice + (before - began))
      slow_until_ = now + kStaysSlow;
  }
  return Lane::kDone;
}

// Reading the clock takes long compared with a gyro sample, so each reading's end is the next one's
// start.
void Session::ApplyReading(const v1::Reading& message, Clock::time_point& now) {
  if (recorder_) recorder_->Add(message, localizer_);
  Reading reading = FromProto(message);
  const std::optional<Notice> notice =
      drive_ ? drive_->Add(reading, localizer_) : localizer_.Add(reading);
  const Clock::time_point start = std::exchange(now, Clock::now());
  metrics_.CountReading(reading.kind(), notice, std::chrono::duration<double>(now - start).count());
  if (notice) Tally(*notice, reading, localizer_, notices_);
  if (notice && notice->reason == NoticeReason::kDiagnosis)
    ReportNews(EventKind::kDiagnosed, Current(), notices_.back().detail);
  if (notice && notice->dropped()) {
    ++totals_.readings_dropped;
    return;
  }
  any_applied_ = true;
  ++totals_.readings_applied;
  if (notice && notice->reason == NoticeReason::kMatchFailed) ++totals_.matches_failed;
  if (config_.estimate_every_reading) estimates_.push_back(Current());
  if (auto* scan = std::get_if<Scan>(&reading.data)) {
    new_scan_ = {std::move(*scan), Current()};
    if (config_.localizer.sources != Sources::kOdometry)
      metrics_.ObserveMatchScore(new_scan_.estimate.match_score);
    ReportStatus(new_scan_.estimate);
    if (options_.map_updates) KeepWitness();
  }
}

void Session::Answer(const v1::Batch& batch, v1::LocalizeResponse& response) {
  totals_.applied_sequence = batch.sequence();
  ToProto(frame(), response);
  if (batch.has_change()) response.mutable_changed()->set_map_version(config_.map_version);
  if (std::exchange(any_applied_, false) && !config_.estimate_every_reading) {
    ToProto(Current(), *response.add_estimates());
  }
  for (const Estimate& estimate : std::exchange(estimates_, {}))
    ToProto(estimate, *response.add_estimates());
  for (const ReadingNotice& notice : std::exchange(notices_, {}))
    ToProto(notice, *response.add_notices());
  if (batch.has_answered_sequence()) kept_.Keep({batch.sequence(), response.SerializeAsString()});
}

void Session::Poll(v1::LocalizeResponse& response) {
  const std::scoped_lock lock(mutex_);
  urgent_ |= durable_sequence_ < published_.applied_sequence;
  response.set_applied_sequence(published_.applied_sequence);
  response.set_durable_sequence(durable_sequence_);
}

void Session::Publish() {
  totals_.estimate = Current();
  totals_.mapping = frame().mapping;
  const bool has_news = drive_ && drive_->has_news();
  if (has_news) drive_->HandOver(edits_);
  ReportStatus(totals_.estimate);
  totals_.calibration = localizer_.calibration();
  totals_.diagnoses = localizer_.diagnoses();
  totals_.possible_places = localizer_.possible_places();
  totals_.silent_sensors = localizer_.silent_sensors();
  const SightingCounts before = std::exchange(totals_.sightings, localizer_.sighting_counts());
  metrics_.CountSightings(before, totals_.sightings);
  const std::scoped_lock lock(mutex_);
  published_ = totals_;
  urgent_ |= has_news;
  if (new_scan_.estimate.stamp != 0) scan_ = std::exchange(new_scan_, {});
  lane_ = NeededLane();
  mid_batch_ = sequence_ > totals_.applied_sequence;
  ++changes_;
}

Estimate Session::SetPose(const PoseReset& pose) {
  const std::scoped_lock lock(filter_mutex_);
  if (!drive_) localizer_.SetPose(pose);
  if (recorder_) recorder_->Break();
  Publish();
  // In the middle of a batch it cannot be saved at once, and should not wait a whole period.
  const std::scoped_lock urgent_lock(mutex_);
  urgent_ = true;
  return totals_.estimate;
}

Estimate Session::Current() const {
  return drive_ ? drive_->Placed(localizer_.estimate()) : localizer_.estimate();
}

PoseFrame Session::frame() const {
  if (!drive_) return {config_.map_id, config_.map_version};
  return {.mapping = {config_.build_map_id, drive_->frame(), config_.mapping_stopped}};
}

Estimate Session::estimate() const {
  const std::scoped_lock lock(mutex_);
  return published_.estimate;
}

std::vector<Point2> Session::LatestScan(std::size_t most) const {
  std::unique_lock lock(mutex_);
  const auto [scan, estimate] = scan_;
  std::vector<Point2> ends;
  if (!HasPose(estimate.status)) return ends;
  const Lidar lidar = config_.robot.lidars[scan.lidar];
  lock.unlock();
  ScanProjector projector(lidar, Kernels::kSimd);
  const ScanPoints& points =
      projector.Project(scan, SweepMotion::Steady(estimate.velocity, SweepSeconds(scan, lidar)));
  for (std::size_t i = 0; i < points.range.size(); i += points.range.size() / most + 1) {
    if (points.range[i] > 0)
      ends.push_back(estimate.map_from_robot * Point2{points.x[i], points.y[i]});
  }
  return ends;
}

SessionInfo Session::Describe() const {
  const std::scoped_lock lock(mutex_);
  SessionInfo info = published_;
  info.robot_id = config_.robot_id;
  info.robot = config_.robot;
  info.map_id = config_.map_id;
  info.map_version = config_.map_version;
  info.connected = feed_ != nullptr;
  info.idle_s = SecondsSince(last_heard_);
  info.durable_sequence = durable_sequence_;
  return info;
}

}  // namespace rumbo::server
