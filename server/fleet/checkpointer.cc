#include "server/fleet/checkpointer.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <vector>

#include "core/base/status_macros.h"
#include "server/worker_pool.h"

namespace rumbo::server {
namespace {

constexpr double kLongestTickS = 0.1;
constexpr std::size_t kGroupSize = 128;

}  // namespace

Checkpointer::Checkpointer(Site& site)
    : site_(site), thread_([this](const std::stop_token& stop) { Run(stop); }) {}

void Checkpointer::Run(const std::stop_token& stop) {
  NameThisThread("rumbo-store", /*niceness=*/7);
  // With room for one robot, there is no work to spread, and each wake counts.
  const double tick_s = std::min(site_.options.max_sessions > 1 ? kLongestTickS : 5 * kLongestTickS,
                                 site_.options.checkpoint_period_s);
  Clock::time_point pruned;
  for (Clock::time_point expired; SleepUnlessStopped(stop, tick_s);) {
    Round(tick_s);
    site_.events.Flush().IgnoreError();
    if (SecondsSince(pruned) > 1) {
      pruned = Clock::now();
      site_.incidents.Prune().IgnoreError();
    }
    // With no sessions to save, this also shows whether the store is up.
    const bool probes = site_.sessions.size() == 0;
    if (SecondsSince(expired) < (probes ? 1 : std::min(60.0, site_.options.retention_s))) continue;
    expired = Clock::now();
    const absl::Status status = site_.store->Expire(UnixSeconds() - site_.options.retention_s);
    if (probes) site_.health.Note(status);
  }
}

void Checkpointer::Round(double tick_s) {
  const double period_s = site_.options.checkpoint_period_s;
  const std::vector<std::shared_ptr<Session>> sessions = site_.sessions.List();
  // Sessions that fall due together are spread over the period, so that the work comes evenly.
  auto room =
      static_cast<std::int64_t>(1.5 * tick_s / period_s * static_cast<double>(sessions.size())) + 1;
  std::vector<std::shared_ptr<Session>> due;
  for (const std::shared_ptr<Session>& session : sessions) {
    const Ledger::Standing standing = session->ledger().standing();
    if (session->is_finished()) {
      const std::scoped_lock lock(site_.sessions.MutexFor(session->robot_id()));
      if (session->is_finished()) site_.sessions.Remove(*session, /*keeps_place=*/true);
    } else if (standing.is_urgent || standing.since_checkpoint_s > 2 * period_s ||
               (standing.since_checkpoint_s > period_s - tick_s / 2 && room-- > 0)) {
      due.push_back(session);
    }
  }
  Save(due).IgnoreError();  // The store's health has it.
}

absl::StatusOr<int> Checkpointer::Save(std::span<const std::shared_ptr<Session>> sessions) {
  int fenced = 0;
  for (std::size_t first = 0; first < sessions.size(); first += kGroupSize) {
    const absl::StatusOr<int> group =
        SaveGroup(sessions.subspan(first, std::min(kGroupSize, sessions.size() - first)));
    if (!group.ok()) {
      site_.health.Note(group.status());
      return group.status();
    }
    fenced += *group;
  }
  return fenced;
}

absl::StatusOr<int> Checkpointer::SaveGroup(std::span<const std::shared_ptr<Session>> sessions) {
  const std::scoped_lock lock(writing_);
  const Clock::time_point began = Clock::now();
  std::vector<std::pair<Session*, Snapshot>> taken;
  std::vector<Store::Write> writes;
  absl::Status claims;  // One robot's damaged row must not keep the others from being saved.
  for (const std::shared_ptr<Session>& session : sessions) {
    if (session->ledger().standing().fence == 0) claims.Update(ClaimLate(*session));
    if (session->ledger().standing().fence == 0) continue;
    std::optional<Snapshot> snapshot = session->TakeSnapshot();
    if (!snapshot) continue;
    writes.push_back(std::exchange(snapshot->write, {}));
    taken.emplace_back(session.get(), *std::move(snapshot));
  }
  if (writes.empty()) RUMBO_RETURN_IF_ERROR(claims);
  if (writes.empty()) return 0;
  RUMBO_ASSIGN_OR_RETURN(const std::vector<bool> held, site_.store->Save(writes));
  site_.health.Note(absl::OkStatus());
  for (std::size_t i = 0; i < taken.size(); ++i) {
    const auto& [session, snapshot] = taken[i];
    if (held[i]) {
      session->ledger().Saved(snapshot);
    } else {
      Evict(*session, writes[i].fence);
    }
  }
  const auto fenced = static_cast<int>(std::ranges::count(held, false));
  site_.metrics.CountCheckpoints(static_cast<int>(held.size()) - fenced, fenced,
                                 SecondsSince(began));
  return fenced;
}

// For a session that was opened while the store was down. Its robot may since have gone to another
// server, so it is claimed only while it has a stream.
absl::Status Checkpointer::ClaimLate(Session& session) {
  const std::string& robot_id = session.robot_id();
  std::unique_lock lock(site_.sessions.MutexFor(robot_id));
  if (session.ledger().standing().fence != 0) return absl::OkStatus();
  if (!session.feed()) {
    site_.sessions.Remove(session);
    return absl::OkStatus();
  }
  const absl::StatusOr<Store::Claimed> claim = site_.store->Claim(robot_id, session.run_id());
  if (!claim.ok() && !absl::IsAborted(claim.status())) return claim.status();
  // What could not be read is not written over. The robot hears why when it comes back.
  if (claim.ok() &&
      (claim->checkpoint.empty() || stored::DecodeCheckpoint(claim->checkpoint).ok())) {
    session.ledger().SetFence(claim->fence);
    return absl::OkStatus();
  }
  lock.unlock();
  Evict(session, 0);
  return absl::OkStatus();
}

void Checkpointer::Evict(Session& session, std::uint64_t fence) {
  const std::scoped_lock lock(site_.sessions.MutexFor(session.robot_id()));
  if (session.ledger().standing().fence != fence)
    return;  // This server has claimed it again since.
  site_.sessions.Remove(session);
  if (session.feed()) spdlog::warn("session taken: robot {:?}", session.robot_id());
  // Its robot tries again, and the store then says whether its run goes on.
  session.Close(absl::UnavailableError("another server has claimed this robot"));
}

}  // namespace rumbo::server
