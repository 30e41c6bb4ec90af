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
      map_version_(map.info.version),
      metrics_(metrics),
      localizer_(config_.robot, map.prepared, config_.start, config_.localizer) {}

void Session::Attach(const std::shared_ptr<Feed>& feed, v1::LocalizeResponse& response) {
  Replace(feed, Superseded());
  const std::scoped_lock lock(mutex_);
  last_heard_ = Clock::now();
  response.mutable_opened()->set_map_version(map_version_);
  response.set_applied_sequence(applied_sequence_);
  response.set_durable_sequence(applied_sequence_);
  if (readings_applied_ > 0) ToProto(localizer_.estimate(), *response.add_estimates());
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

absl::Status Session::Apply(const Feed& feed, const v1::Batch& batch,
                            v1::LocalizeResponse& response) {
  if (batch.sequence() == 0) return absl::InvalidArgumentError("batch.sequence must start at 1");
  if (batch.readings_size() > kMaxBatchReadings) {
    return absl::ResourceExhaustedError(absl::StrCat("batch.readings has ", batch.readings_size(),
                                                     " entries; the limit is ", kMaxBatchReadings));
  }
  const std::scoped_lock lock(mutex_);
  if (feed_.get() != &feed) return Superseded();
  last_heard_ = Clock::now();
  if (batch.sequence() > applied_sequence_) {
    ApplyReadings(batch, response);
    applied_sequence_ = batch.sequence();
  }
  response.set_applied_sequence(applied_sequence_);
  response.set_durable_sequence(applied_sequence_);
  return absl::OkStatus();
}

void Session::ApplyReadings(const v1::Batch& batch, v1::LocalizeResponse& response) {
  std::vector<ReadingNotice> notices;
  const SightingCounts sightings_before = localizer_.sighting_counts();
  const std::uint64_t applied_before = readings_applied_;
  for (const v1::Reading& message : batch.readings()) {
    const Reading reading = FromProto(message);
    const Clock::time_point start = Clock::now();
    const std::optional<Notice> notice = localizer_.Add(reading);
    metrics_.CountReading(reading.kind(), notice, SecondsSince(start));
    if (notice) Tally(*notice, reading, notices);
    if (notice && notice->dropped()) {
      ++readings_dropped_;
      continue;
    }
    ++readings_applied_;
    if (notice && notice->reason == NoticeReason::kMatchFailed) ++matches_failed_;
    if (config_.estimate_every_reading) ToProto(localizer_.estimate(), *response.add_estimates());
    if (reading.kind() == ReadingKind::kScan && config_.localizer.sources != Sources::kOdometry) {
      metrics_.ObserveMatchScore(localizer_.estimate().match_score);
    }
  }
  if (!config_.estimate_every_reading && readings_applied_ > applied_before) {
    ToProto(localizer_.estimate(), *response.add_estimates());
  }
  metrics_.CountSightings(sightings_before, localizer_.sighting_counts());
  for (const ReadingNotice& notice : notices) ToProto(notice, *response.add_notices());
}

absl::StatusOr<Estimate> Session::SetPose(const PoseReset& pose) {
  if (const auto defect = FindDefect(pose)) {
    return absl::InvalidArgumentError(absl::StrCat("pose.", defect->detail));
  }
  const std::scoped_lock lock(mutex_);
  localizer_.SetPose(pose);
  return localizer_.estimate();
}

Estimate Session::estimate() const {
  const std::scoped_lock lock(mutex_);
  return localizer_.estimate();
}

double Session::idle_s() const {
  const std::scoped_lock lock(mutex_);
  return SecondsSince(last_heard_);
}

SessionInfo Session::Describe() const {
  const std::scoped_lock lock(mutex_);
  return {.robot_id = config_.robot_id,
          .robot = config_.robot,
          .map_id = config_.map_id,
          .map_version = map_version_,
          .estimate = localizer_.estimate(),
          .connected = feed_ != nullptr,
          .idle_s = SecondsSince(last_heard_),
          .applied_sequence = applied_sequence_,
          .readings_applied = readings_applied_,
          .readings_dropped = readings_dropped_,
          .matches_failed = matches_failed_,
          .sightings = localizer_.sighting_counts()};
}

}  // namespace rumbo::server
