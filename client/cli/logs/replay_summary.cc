#include "client/cli/logs/replay_summary.h"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <utility>

#include "client/cli/terminal.h"
#include "client/formats/text/fields.h"

namespace rumbo::cli {
namespace {

// And not about the reading that drew it.
bool IsAboutTheRobot(const ReadingNotice& notice) {
  const NoticeReason reason = notice.reason;
  return reason == NoticeReason::kSensorSilent || reason == NoticeReason::kDiagnosis ||
         reason == NoticeReason::kStateUnreadable ||
         (notice.kind == ReadingKind::kEmpty && !notice.dropped);
}

}  // namespace

void ReplaySummary::Count(const Reading& reading) {
  ++sent_[static_cast<std::size_t>(reading.kind())];
  const auto* scan = std::get_if<Scan>(&reading.data);
  if (scan == nullptr || has_returns_[scan->lidar]) return;
  has_returns_[scan->lidar] = std::ranges::any_of(scan->ranges_m, [scan](float range_m) {
    return range_m > 0 && range_m >= scan->range_min_m && range_m < scan->range_max_m;
  });
}

void ReplaySummary::Count(const Estimate& estimate) {
  if (last_) {
    distance_m_ += Distance(last_->odom_from_robot, estimate.odom_from_robot);
    if (std::abs(estimate.stamp - last_->stamp - 5 * kSecond) <=
        5 * kSecond) {  // Not across a step of the clock.
      status_s_[static_cast<std::size_t>(last_->status)] +=
          ToSeconds(estimate.stamp - last_->stamp);
    }
  }
  last_ = estimate;
}

void ReplaySummary::Count(const ReadingNotice& notice) {
  const auto same = std::ranges::find_if(notices_, [&notice](const ReadingNotice& other) {
    // A diagnosis that comes back has other figures, which follow a full stop.
    if (notice.reason == NoticeReason::kDiagnosis)
      return other.detail.starts_with(notice.detail.substr(0, notice.detail.find(". ")));
    return other.kind == notice.kind && other.detail == notice.detail;
  });
  if (same == notices_.end()) {
    notices_.push_back(notice);
  } else {
    same->count += notice.count;
  }
}

std::vector<std::string> ReplaySummary::Warnings() const {
  std::vector<std::string> warnings;
  for (const ReadingNotice& notice : notices_) {
    if (IsAboutTheRobot(notice)) {
      warnings.push_back(
          fmt::format("at t = {}, {}", formats::FormatStamp(notice.stamp), notice.detail));
      continue;
    }
    warnings.push_back(fmt::format("{} {} reading{}{}, first at t = {}: {}", notice.count,
                                   Name(notice.kind), notice.count == 1 ? "" : "s",
                                   notice.dropped ? " dropped" : "",
                                   formats::FormatStamp(notice.stamp), notice.detail));
  }
  for (const auto& [lidar, has_returns] : has_returns_) {
    if (has_returns) continue;
    warnings.push_back(fmt::format(
        "no scan of lidars[{}] has a return. If they are cut from clouds, every point lies outside "
        "--cloud-min-height and --cloud-max-height",
        lidar));
  }
  return warnings;
}

absl::Status ReplaySummary::Check() const {
  for (const std::string& warning : Warnings()) PrintWarning(warning);
  if (!last_) return absl::InvalidArgumentError("the log holds no usable reading");
  const std::uint64_t sent = std::accumulate(sent_.begin(), sent_.end(), std::uint64_t{0});
  if (10 * Dropped() <= 9 * sent) return absl::OkStatus();
  return absl::InvalidArgumentError(
      fmt::format("{} of the log's {} readings were dropped", Dropped(), sent));
}

std::uint64_t ReplaySummary::Dropped() const {
  std::uint64_t dropped = 0;
  for (const ReadingNotice& notice : notices_) dropped += notice.dropped ? notice.count : 0;
  return dropped;
}

void ReplaySummary::Print(const SightingCounts& sightings,
                          const std::vector<formats::BagTopic>& topics) const {
  if (!last_) return;
  std::vector<std::string> kinds;
  for (std::size_t i = 0; i < sent_.size(); ++i) {
    if (sent_[i] > 0) kinds.push_back(fmt::format("{} {}", sent_[i], kReadingKindNames[i]));
  }
  const double log_s = std::accumulate(status_s_.begin(), status_s_.end(), 0.0);
  std::vector<std::string> statuses;
  for (std::size_t i = 0; i < status_s_.size(); ++i) {
    if (status_s_[i] <= 0) continue;
    statuses.push_back(
        fmt::format("{} {:.1f}%", kTrackingStatusNames[i], 100 * status_s_[i] / log_s));
  }
  const std::chrono::duration<double> wall = std::chrono::steady_clock::now() - start_;
  const auto& [x, y, yaw] = last_->map_from_robot;
  const Covariance3& covariance = last_->covariance;
  Table table = {
      {"readings", fmt::format("{}; {} dropped", fmt::join(kinds, ", "), Dropped())},
      {"replayed",
       fmt::format("{:.1f} s and {:.1f} m, in {:.2f} s", log_s, distance_m_, wall.count())},
      {"status", fmt::format("{}", fmt::join(statuses, ", "))},
      {"last pose", fmt::format("{:.3f},{:.3f},{:.4f} (sigma {:.3f} m, {:.3f} m, {:.4f} rad), {}",
                                x, y, yaw, std::sqrt(covariance.xx), std::sqrt(covariance.yy),
                                std::sqrt(covariance.yawyaw), Name(last_->status))}};
  if (sightings != SightingCounts{}) {
    table.insert(
        table.begin() + 1,
        {"landmarks", fmt::format("{} sightings matched, {} unknown, {} unmatched",
                                  sightings.matched, sightings.unknown, sightings.unmatched)});
  }
  for (const char* label = "topics"; const formats::BagTopic& topic : topics) {
    if (!topic.use.empty())
      table.push_back({std::exchange(label, ""), formats::Quoted(topic.name) + " is " + topic.use});
  }
  PrintTable(table, 2);
}

}  // namespace rumbo::cli
