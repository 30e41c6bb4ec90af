#include "server/sessions/session.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/input/defects.h"
#include "proto/convert.h"
#include "rumbo/v1/localization_service.pb.h"

namespace rumbo::server {
namespace {

absl::Status Superseded() { return absl::AbortedError("a newer stream took over this robot_id"); }

// Equal notices are sent once with a count, so a broken sensor cannot swell the answer.
void Tally(const Notice& notice, const Reading& reading, std::vector<ReadingNotice>& notices) {
  const auto same = std::ranges::find_if(notices, [&](const ReadingNotice& other) {
    return other.kind == reading.kind() && other.detail == notice.detail;
  });
  if (same != notices.end()) {
    ++same->count;
    return;
  }
  notices.push_back(
      {notice.reason, reading.kind(), notice.dropped(), 1, reading.stamp, notice.detail});
}

}  // namespace

Session::Session(SessionConfig config, std::string run_id, const MapVersion& map, Metrics& metrics)
    : config_(std::move(config)),
      run_id_(std::move(run_id)),
      metrics_(metrics),
      localizer_(config_.robot, map.prepared, config_.start, config_.localizer),
      totals_{.map_version = map.info.version} {
  Publish();
}

void Session::Attach(const std::shared_ptr<Feed>& feed, v1::LocalizeResponse& response) {
  Replace(feed, Superseded());
  const std::scoped_lock lock(mutex_);
  last_heard_ = Clock::now();
  response.mutable_opened()->set_map_version(published_.map_version);
  response.set_applied_sequence(published_.applied_sequence);
  response.set_durable_sequence(published_.applied_sequence);
  if (published_.readings_applied > 0) ToProto(published_.estimate, *response.add_estimates());
}

void Session::Detach(const Feed& feed) {
  const std::scoped_lock lock(mutex_);
  if (feed_.get() == &feed) feed_.reset();
}

void Session::Close(const absl::Status& why) { Replace(nullptr, why); }

void Session::Replace(const std::shared_ptr<Feed>& feed, const absl::Status& why) {
  std::unique_lock lock(mutex_);
  const std::shared_ptr<Feed> old = std::exchange(feed_, feed);
  lock.unlock();
  if (old) old->End(why);
}

absl::StatusOr<bool> Session::Apply(const Feed& feed, const v1::Batch& batch, Thread thread,
                                    v1::LocalizeResponse& response) {
  if (batch.sequence() == 0) return absl::InvalidArgumentError("batch.sequence must start at 1");
  if (batch.readings_size() > kMaxBatchReadings) {
    return absl::ResourceExhaustedError(absl::StrCat("batch.readings has ", batch.readings_size(),
                                                     " entries; the limit is ", kMaxBatchReadings));
  }
  {
    const std::scoped_lock lock(mutex_);
    if (feed_.get() != &feed) return Superseded();
    last_heard_ = Clock::now();
    if (searching_ && thread == Thread::kServing) return false;
  }
  const std::scoped_lock lock(filter_mutex_);
  const bool done =
      batch.sequence() <= totals_.applied_sequence || ApplyReadings(batch, thread, response);
  Publish();
  response.set_applied_sequence(totals_.applied_sequence);
  response.set_durable_sequence(totals_.applied_sequence);
  return done;
}

bool Session::ApplyReadings(const v1::Batch& batch, Thread thread, v1::LocalizeResponse& response) {
  // A stream that takes over in mid-batch sends that batch again, and goes on from the same place.
  if (std::exchange(sequence_, batch.sequence()) != batch.sequence()) next_reading_ = 0;
  while (next_reading_ < batch.readings_size()) {
    const bool searching = localizer_.searching();
    if (searching && thread == Thread::kServing) return false;
    const Reading reading = FromProto(batch.readings(next_reading_++));
    ApplyReading(reading, response);
    if (searching && reading.kind() >= ReadingKind::kScan && next_reading_ < batch.readings_size())
      return false;
  }
  totals_.applied_sequence = batch.sequence();
  if (std::exchange(any_applied_, false) && !config_.estimate_every_reading) {
    ToProto(localizer_.estimate(), *response.add_estimates());
  }
  for (const ReadingNotice& notice : std::exchange(notices_, {}))
    ToProto(notice, *response.add_notices());
  return true;
}

void Session::ApplyReading(const Reading& reading, v1::LocalizeResponse& response) {
  const Clock::time_point start = Clock::now();
  const std::optional<Notice> notice = localizer_.Add(reading);
  metrics_.CountReading(reading.kind(), notice, SecondsSince(start));
  if (notice) Tally(*notice, reading, notices_);
  if (notice && notice->dropped()) {
    ++totals_.readings_dropped;
    return;
  }
  any_applied_ = true;
  ++totals_.readings_applied;
  if (notice && notice->reason == NoticeReason::kMatchFailed) ++totals_.matches_failed;
  if (config_.estimate_every_reading) ToProto(localizer_.estimate(), *response.add_estimates());
  if (reading.kind() == ReadingKind::kScan && config_.localizer.sources != Sources::kOdometry) {
    metrics_.ObserveMatchScore(localizer_.estimate().match_score);
  }
}

void Session::Publish() {
  totals_.estimate = localizer_.estimate();
  totals_.calibration = localizer_.calibration();
  totals_.silent_sensors = localizer_.silent_sensors();
  const SightingCounts before = std::exchange(totals_.sightings, localizer_.sighting_counts());
  metrics_.CountSightings(before, totals_.sightings);
  const std::scoped_lock lock(mutex_);
  published_ = totals_;
  searching_ = localizer_.searching();
}

absl::StatusOr<Estimate> Session::SetPose(const PoseReset& pose) {
  if (const auto defect = FindDefect(pose)) {
    return absl::InvalidArgumentError(absl::StrCat("pose.", defect->detail));
  }
  const std::scoped_lock lock(filter_mutex_);
  localizer_.SetPose(pose);
  Publish();
  return totals_.estimate;
}

Estimate Session::estimate() const {
  const std::scoped_lock lock(mutex_);
  return published_.estimate;
}

double Session::idle_s() const {
  const std::scoped_lock lock(mutex_);
  return SecondsSince(last_heard_);
}

SessionInfo Session::Describe() const {
  const std::scoped_lock lock(mutex_);
  SessionInfo info = published_;
  info.robot_id = config_.robot_id;
  info.robot = config_.robot;
  info.map_id = config_.map_id;
  info.connected = feed_ != nullptr;
  info.idle_s = SecondsSince(last_heard_);
  return info;
}

}  // namespace rumbo::server
