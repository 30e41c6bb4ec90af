#include "server/session/engine.h"

#include <algorithm>
#include <ctime>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"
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
void Tally(const Notice& notice, ReadingKind kind, Stamp stamp, const Localizer& localizer,
           std::vector<ReadingNotice>& notices) {
  const auto same = std::ranges::find_if(notices, [&](const ReadingNotice& other) {
    return other.kind == kind && other.detail == notice.detail;
  });
  if (same != notices.end()) {
    ++same->count;
    return;
  }
  notices.push_back({notice.reason, kind, notice.dropped(), 1, stamp, notice.detail});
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

Engine::Engine(SessionStart& start, const Surroundings& around, Mailbox& mailbox,
               Bulletin& bulletin, Ledger& ledger, Logbook& logbook)
    : around_(around),
      bulletin_(bulletin),
      ledger_(ledger),
      logbook_(logbook),
      navigator_(start, around, mailbox),
      totals_{.applied_sequence = start.origin.info.applied_sequence,
              .readings_applied = start.origin.info.readings_applied,
              .readings_dropped = start.origin.info.readings_dropped,
              .matches_failed = start.origin.info.matches_failed,
              .sightings = navigator_.localizer().sighting_counts()},
      kept_(std::move(start.origin.answers)) {
  Publish(/*is_urgent=*/true);
}

absl::StatusOr<Lane> Engine::Apply(const v1::Batch& batch, const absl::StatusOr<Destination>& to,
                                   Lane lane, v1::LocalizeResponse& response) {
  kept_.Release(batch.answered_sequence());
  Lane next = Lane::kDone;
  if (batch.sequence() > totals_.applied_sequence) {
    // A stream that takes over in mid-batch sends that batch again, and goes on from the same
    // place.
    if (sequence_ != batch.sequence()) RUMBO_RETURN_IF_ERROR(Begin(batch, to));
    next = ApplyReadings(batch, lane);
    if (next == Lane::kDone) Answer(batch, response);
    Publish(/*is_urgent=*/false);
  } else if (const std::string* answer = kept_.Find(batch.sequence())) {
    response.ParseFromString(*answer);
  } else if (batch.has_change()) {
    response.mutable_changed()->set_map_version(navigator_.map().info.version);
  } else if (batch.sequence() > batch.answered_sequence()) {
    *response.add_notices() = NotAppliedAgain(batch, totals_.applied_sequence);
  }
  response.set_batch_sequence(batch.sequence());
  response.set_applied_sequence(totals_.applied_sequence);
  return next;
}

absl::Status Engine::Begin(const v1::Batch& batch, const absl::StatusOr<Destination>& to) {
  is_sent_again_ = batch.sequence() <= batch.answered_sequence();
  navigator_.chronicle().SetQuiet(is_sent_again_);
  refusal_ = batch.has_change() ? ApplyChange(batch, to) : absl::OkStatus();
  if (!batch.change().may_be_refused()) RUMBO_RETURN_IF_ERROR(refusal_);
  // A batch that is sent again has been answered already, so a move to a new map waits for a later
  // one. Otherwise the robot would never hear of it.
  if (!is_sent_again_) navigator_.CatchUp();
  if (batch.has_change()) {
    any_applied_ = true;
    if (navigator_.config().estimate_every_reading) estimates_.push_back(navigator_.estimate());
  }
  sequence_ = batch.sequence();
  next_reading_ = 0;
  return absl::OkStatus();
}

absl::Status Engine::ApplyChange(const v1::Batch& batch, const absl::StatusOr<Destination>& to) {
  RUMBO_ASSIGN_OR_RETURN(const SessionChange change, FromProto(batch.change()));
  RUMBO_RETURN_IF_ERROR(After(navigator_.config(), change).status());
  RUMBO_RETURN_IF_ERROR(to.status());
  return navigator_.Change(change, *to, "the robot asked for this map");
}

void Engine::Act(absl::FunctionRef<void(Navigator&)> act) {
  const PoseFrame before = navigator_.frame();
  navigator_.chronicle().SetQuiet(false);
  act(navigator_);
  navigator_.chronicle().SetQuiet(is_sent_again_ && is_mid_batch());
  // An answer names one frame for all its estimates.
  if (navigator_.frame() != before) estimates_.clear();
  Publish(/*is_urgent=*/true);
}

Lane Engine::NeededLane() const {
  const Localizer& localizer = navigator_.localizer();
  const bool is_searching = localizer.searching();
  if (navigator_.searches_floors() || (is_searching && !HasPose(localizer.estimate().status)))
    return Lane::kSearching;
  // A sampled covariance takes milliseconds from the first scan on.
  if (navigator_.config().localizer.icp.covariance == IcpCovariance::kSampled ||
      (slow_until_ != Clock::time_point() && Clock::now() < slow_until_))
    return Lane::kSlow;
  return is_searching || navigator_.is_mapping() ? Lane::kLong : Lane::kServing;
}

Lane Engine::ApplyReadings(const v1::Batch& batch, Lane lane) {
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
    const bool was_searching = navigator_.localizer().searching();
    const Clock::time_point before = now;
    ApplyReading(batch.readings(next_reading_++), now);
    slice_is_up = now - began > kSlice;
    if (now - before <= kSlice || was_searching || navigator_.localizer().searching()) continue;
    is_timed_ = true;
    if (was_timed && ThreadCpuTime() - cpu_before > kSlice + (before - began))
      slow_until_ = now + kStaysSlow;
  }
  return Lane::kDone;
}

// Reading the clock takes long compared with a gyro sample, so each reading's end is the next one's
// start.
void Engine::ApplyReading(const v1::Reading& message, Clock::time_point& now) {
  Reading reading = FromProto(message);
  const ReadingKind kind = reading.kind();
  new_bytes_ += sizeof(Reading);
  const std::optional<Notice> notice = navigator_.Add(message, reading, new_scan_);
  const Clock::time_point start = std::exchange(now, Clock::now());
  around_.metrics.CountReading(kind, notice, now - start);
  if (notice) Tally(*notice, kind, message.stamp_ns(), navigator_.localizer(), notices_);
  if (notice && notice->reason == NoticeReason::kDiagnosis)
    navigator_.chronicle().Tell(EventKind::kDiagnosed, navigator_.estimate(),
                                notices_.back().detail);
  if (notice && notice->dropped()) {
    ++totals_.readings_dropped;
    return;
  }
  any_applied_ = true;
  ++totals_.readings_applied;
  if (notice && notice->reason == NoticeReason::kMatchFailed) ++totals_.matches_failed;
  const SessionConfig& config = navigator_.config();
  if (config.estimate_every_reading) estimates_.push_back(navigator_.estimate());
  if (kind != ReadingKind::kScan) return;
  new_bytes_ +=
      sizeof(float) * (new_scan_.scan.ranges_m.size() + new_scan_.scan.intensities.size());
  if (config.localizer.sources != Sources::kOdometry)
    around_.metrics.ObserveMatchScore(new_scan_.estimate.match_score);
  navigator_.chronicle().NoteStatus(new_scan_.estimate, navigator_.localizer());
  // A robot with a fault may see the site wrongly.
  if (!is_sent_again_)
    logbook_.Add(navigator_.map(), new_scan_, navigator_.station(),
                 around_.options.map_updates && totals_.diagnoses.empty());
}

void Engine::Answer(const v1::Batch& batch, v1::LocalizeResponse& response) {
  totals_.applied_sequence = batch.sequence();
  ToProto(navigator_.frame(), response);
  if (batch.has_change()) {
    v1::Changed& changed = *response.mutable_changed();
    changed.set_map_version(navigator_.map().info.version);
    changed.set_refusal(std::string(refusal_.message()));
    changed.set_refusal_code(static_cast<std::uint32_t>(refusal_.code()));
  }
  const bool has_scan = new_scan_.estimate.stamp != 0;
  if (std::exchange(any_applied_, false)) {
    const Estimate now = navigator_.estimate();
    if (!navigator_.config().estimate_every_reading) ToProto(now, *response.add_estimates());
    if (!has_scan && !is_sent_again_)
      logbook_.Add(navigator_.map(), {.estimate = now}, navigator_.station(),
                   /*may_witness=*/false);
  }
  for (const Estimate& estimate : std::exchange(estimates_, {}))
    ToProto(estimate, *response.add_estimates());
  if (const auto station = navigator_.station()) ToProto(*station, *response.mutable_station());
  if (!is_sent_again_) {
    for (const ReadingNotice& notice : navigator_.TakeNotices())
      ToProto(notice, *response.add_notices());
  }
  for (const ReadingNotice& notice : std::exchange(notices_, {}))
    ToProto(notice, *response.add_notices());
  if (batch.has_answered_sequence()) kept_.Keep({batch.sequence(), response.SerializeAsString()});
}

void Engine::Publish(bool is_urgent) {
  const SightingCounts before = totals_.sightings;
  navigator_.Describe(totals_);
  navigator_.chronicle().NoteStatus(totals_.estimate, navigator_.localizer());
  around_.metrics.CountSightings(before, totals_.sightings);
  std::optional<Bulletin::Setting> setting = navigator_.TakeSetting();
  is_urgent |= navigator_.TakeUrgency() || setting;
  bulletin_.Post(totals_, new_scan_, std::move(setting));
  bulletin_.SetWork(NeededLane(), is_mid_batch());
  ledger_.NoteChange(is_urgent, std::exchange(new_bytes_, 0));
}

Engine::Saved Engine::Save(bool is_idle) {
  if (is_idle) navigator_.chronicle().CloseIncident();
  auto [snapshot, saved_changes] = ledger_.Begin();
  snapshot.sequence = totals_.applied_sequence;
  stored::Checkpoint checkpoint = navigator_.Save();
  checkpoint.answers = kept_.all();
  if (Recorder* recorder = navigator_.chronicle().recorder())
    snapshot.write.pieces = recorder->Take();
  snapshot.write.recording_bytes = around_.options.record_mb * kMebibyte;
  snapshot.write.edits = navigator_.edits().ForSnapshot(snapshot.changes, saved_changes);
  return {std::move(snapshot), std::move(checkpoint), navigator_.localizer().Save()};
}

}  // namespace rumbo::server
