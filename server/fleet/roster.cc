#include "server/fleet/roster.h"

#include <algorithm>
#include <utility>

#include "core/base/status_macros.h"

namespace rumbo::server {
namespace {

constexpr std::size_t kRowsAtOnce = 1000;
constexpr double kClockSlackS = 2;
// For what a replica with a clock further off than that has written.
constexpr double kReloadS = 300;

// A server saves every robot that it has a stream for, so an old summary's server is gone.
bool IsAbandoned(double saved_unix_s, const ServerOptions& options) {
  return UnixSeconds() - saved_unix_s >= 3 * options.checkpoint_period_s + 1;
}

}  // namespace

KnownRobot KnownRobot::Of(SessionInfo info) {
  const double heard_unix_s = UnixSeconds() - info.idle_s;
  return {std::move(info), heard_unix_s};
}

KnownRobot KnownRobot::Of(const std::string& robot_id, const std::string& summary,
                          const ServerOptions& options) {
  auto [info, saved_unix_s] = stored::DecodeSummary(summary).value_or(stored::Summary{
      {.robot_id = robot_id, .estimate = {.covariance = kAnywhere}}, UnixSeconds()});
  info.connected &= !IsAbandoned(saved_unix_s, options);
  info.stale &= info.connected;
  const double heard_unix_s = saved_unix_s - info.idle_s;
  return {std::move(info), heard_unix_s, saved_unix_s};
}

SessionInfo KnownRobot::Now() const {
  SessionInfo now = info;
  now.idle_s = idle_s();
  return now;
}

RobotPose KnownRobot::Pose() const {
  return {info.robot_id,    info.map_id,  info.estimate,   info.connected ? 0 : heard_unix_s,
          info.map_version, info.mapping, info.map_digest, is_fresh() ? 0 : heard_unix_s};
}

std::shared_ptr<const KnownRobots> Roster::All() {
  const std::scoped_lock lock(mutex_);
  // A session that has just left memory must be found in the store, or it would seem closed.
  const std::uint64_t removals = site_.sessions.removals();
  if (std::exchange(removals_, removals) == removals &&
      SecondsSince(refreshed_) < site_.options.checkpoint_period_s)
    return all_;
  Refresh().IgnoreError();
  refreshed_ = Clock::now();
  for (auto& [robot_id, entry] : entries_) {
    if (!entry.robot->info.connected || !IsAbandoned(entry.robot->saved_unix_s, site_.options))
      continue;
    KnownRobot gone = *entry.robot;
    gone.info.connected = gone.info.stale = false;
    entry.robot = std::make_shared<const KnownRobot>(std::move(gone));
    has_changed_ = true;
  }
  if (!std::exchange(has_changed_, false)) return all_;
  KnownRobots all;
  all.reserve(entries_.size());
  for (const auto& [robot_id, entry] : entries_) all.push_back(entry.robot);
  return all_ = std::make_shared<const KnownRobots>(std::move(all));
}

absl::Status Roster::Refresh() {
  const double now_unix_s = UnixSeconds();
  bool is_whole = false;
  if (std::abs(now_unix_s - reloaded_unix_s_) < kReloadS) {
    RUMBO_ASSIGN_OR_RETURN(const Store::Touched touched,
                           site_.store->ListTouched(asked_unix_s_ - kClockSlackS));
    for (const Store::Listed& row : touched.rows) Take(row);
    is_whole = touched.count == entries_.size();
  }
  if (!is_whole) {
    RUMBO_RETURN_IF_ERROR(Reload());
    reloaded_unix_s_ = now_unix_s;
  }
  asked_unix_s_ = now_unix_s;
  return absl::OkStatus();
}

absl::Status Roster::Reload() {
  for (std::string after;;) {
    RUMBO_ASSIGN_OR_RETURN(const auto rows, site_.store->List(after, kRowsAtOnce));
    const auto erase_before = [&](auto end) {
      const auto first = entries_.upper_bound(after);
      has_changed_ |= first != end;
      entries_.erase(first, end);
    };
    for (const Store::Listed& row : rows) {
      erase_before(entries_.lower_bound(row.id));
      Take(row);
      after = row.id;
    }
    if (rows.size() == kRowsAtOnce) continue;
    erase_before(entries_.end());
    return absl::OkStatus();
  }
}

void Roster::Take(const Store::Listed& row) {
  Entry& entry = entries_[row.id];
  if (entry.robot && row.record.starts_with(entry.head)) return;
  entry = {row.record.substr(0, Store::kHeadBytes),
           std::make_shared<const KnownRobot>(KnownRobot::Of(row.id, row.record, site_.options))};
  has_changed_ = true;
}

}  // namespace rumbo::server
