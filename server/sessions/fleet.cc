#include "server/sessions/fleet.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <iterator>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"
#include "core/input/defects.h"
#include "proto/stored/recording.h"

namespace rumbo::server {
namespace {

constexpr std::size_t kPageSize = 1000;
constexpr int kSetPoseAttempts = 3;

std::vector<SessionInfo> Described(const std::vector<std::shared_ptr<Session>>& sessions) {
  std::vector<SessionInfo> infos;
  infos.reserve(sessions.size());
  for (const std::shared_ptr<Session>& session : sessions) infos.push_back(session->Describe());
  return infos;
}

// A robot that has left this server may be on another by now. The margin is for the two clocks.
bool HasMovedOn(const SessionInfo& held, const SessionInfo& stored) {
  return !held.connected && stored.idle_s + 0.25 < held.idle_s;
}

std::vector<SessionInfo> Merged(std::vector<SessionInfo> held,
                                const std::vector<SessionInfo>& stored) {
  std::erase_if(held, [&stored](const SessionInfo& session) {
    const auto same =
        std::ranges::equal_range(stored, session.robot_id, {}, &SessionInfo::robot_id);
    return !same.empty() && HasMovedOn(session, same.front());
  });
  std::vector<SessionInfo> all;
  std::ranges::set_union(held, stored, std::back_inserter(all), {}, &SessionInfo::robot_id,
                         &SessionInfo::robot_id);
  return all;
}

}  // namespace

SessionInfo Fleet::InfoOf(const std::string& robot_id, const std::string& summary) const {
  // One that cannot be read is listed all the same, so that it can be closed.
  auto [info, saved_unix_s] = stored::DecodeSummary(summary).value_or(stored::Summary{
      {.robot_id = robot_id, .estimate = {.covariance = kAnywhere}}, UnixSeconds()});
  const double age_s = std::max(0.0, UnixSeconds() - saved_unix_s);
  // A server saves every robot that it has a stream for, so an old summary's server is gone.
  info.connected &= age_s < 3 * site_.options.checkpoint_period_s + 1;
  info.idle_s += age_s;
  return info;
}

absl::StatusOr<SessionInfo> Fleet::Get(const std::string& robot_id) const {
  RUMBO_RETURN_IF_ERROR(ValidateId("robot_id", robot_id));
  std::optional<SessionInfo> held;
  if (const auto session = site_.sessions.Find(robot_id)) held = session->Describe();
  if (held && held->connected) return *held;
  const absl::StatusOr<Store::Saved> saved = site_.store->Load(robot_id);
  if (saved.ok() && !saved->summary.empty()) {
    SessionInfo stored = InfoOf(robot_id, saved->summary);
    if (!held || HasMovedOn(*held, stored)) return stored;
  }
  if (held) return *held;
  return saved.ok() ? NoSuchSession(robot_id) : saved.status();
}

absl::StatusOr<std::vector<SessionInfo>> Fleet::ListStored(const std::string& after,
                                                           std::size_t most) const {
  std::vector<SessionInfo> infos;
  for (std::size_t wanted = 0; infos.size() == wanted && wanted < most;) {
    const std::size_t page = std::min(kPageSize, most - wanted);
    wanted += page;
    RUMBO_ASSIGN_OR_RETURN(const auto listed,
                           site_.store->List(infos.empty() ? after : infos.back().robot_id, page));
    for (const Store::Listed& row : listed) infos.push_back(InfoOf(row.id, row.record));
  }
  return infos;
}

absl::StatusOr<std::vector<SessionInfo>> Fleet::List(const std::string& after,
                                                     std::size_t most) const {
  std::vector<SessionInfo> held = Described(site_.sessions.List(after, most));
  RUMBO_ASSIGN_OR_RETURN(const std::vector<SessionInfo> stored, ListStored(after, most));
  std::vector<SessionInfo> all = Merged(std::move(held), stored);
  all.resize(std::min(all.size(), most));
  return all;
}

std::vector<SessionInfo> Fleet::Survey() {
  std::vector<SessionInfo> held = Described(site_.sessions.List());
  const std::scoped_lock lock(survey_mutex_);
  // A session that has just left memory must be found in the store, or it would seem closed.
  const std::uint64_t removals = site_.sessions.removals();
  if (std::exchange(surveyed_removals_, removals) != removals ||
      SecondsSince(surveyed_) > site_.options.checkpoint_period_s) {
    if (auto stored = ListStored("", SIZE_MAX); stored.ok()) stored_ = *std::move(stored);
    surveyed_ = Clock::now();
  }
  return Merged(std::move(held), stored_);
}

absl::Status Fleet::Close(const std::string& robot_id, const std::string& caller) {
  const std::scoped_lock lock(site_.sessions.MutexFor(robot_id));
  RUMBO_RETURN_IF_ERROR(Get(robot_id).status());
  RUMBO_RETURN_IF_ERROR(site_.store->Forget(robot_id));
  if (const auto session = site_.sessions.Find(robot_id)) {
    site_.sessions.Remove(*session);
    if (session->feed()) session->Report(EventKind::kGone, "its session was closed", caller);
    session->Close(absl::AbortedError("an operator closed the session"));
  }
  site_.sessions.GiveUpPlace(robot_id);
  spdlog::info("session closed: robot {:?}", robot_id);
  return absl::OkStatus();
}

absl::StatusOr<Estimate> Fleet::SetPose(const std::string& robot_id, const PoseReset& pose,
                                        const std::string& caller) {
  RUMBO_RETURN_IF_ERROR(ValidateId("robot_id", robot_id));
  if (const auto defect = FindDefect(pose))
    return absl::InvalidArgumentError(absl::StrCat("pose.", defect->detail));
  // A map may take seconds to load, in which no mutex is held, and the robot is not taken from its
  // server.
  RUMBO_ASSIGN_OR_RETURN(const SessionInfo info, Get(robot_id));
  if (!info.mapping.map_id.empty())
    return absl::FailedPreconditionError(
        absl::StrCat("robot_id \"", robot_id, "\" maps, and only its scans can place it"));
  const absl::StatusOr<MapVersion> loaded = site_.maps.Get(info.map_id, info.map_version);
  if (!loaded.ok() && !site_.sessions.Find(robot_id)) return loaded.status();
  // The robot may claim its session back before the pose is saved.
  for (int attempt = 0; attempt < kSetPoseAttempts; ++attempt) {
    std::unique_lock lock(site_.sessions.MutexFor(robot_id));
    std::shared_ptr<Session> session = site_.sessions.Find(robot_id);
    if (!session) {
      // If another server has the robot, it loses it, and the robot resumes from this checkpoint.
      RUMBO_ASSIGN_OR_RETURN(session, opener_.Take(robot_id));
      site_.sessions.Put(session);
    }
    const Estimate estimate = session->SetPose(pose);
    lock.unlock();
    // With the store down, the pose is set all the same.
    if (checkpointer_.Save({&session, 1}).value_or(0) > 0) continue;
    session->Report(EventKind::kPoseSet,
                    pose.is_region() ? "to a region, in which it is searched for" : "", caller);
    return estimate;
  }
  return absl::UnavailableError("the robot keeps moving between servers; try again");
}

std::size_t Fleet::LetAllGo(const std::string& caller) {
  const absl::Status why = site_.sessions.CheckServing();
  site_.sessions.AwaitOpens();
  const std::vector<std::shared_ptr<Session>> sessions = site_.sessions.List();
  // Saving first leaves the robots little to send again, wherever they go next.
  const bool saved = checkpointer_.Save(sessions).ok();
  std::size_t streams = 0;
  for (const std::shared_ptr<Session>& session : sessions) {
    if (why.ok() || !session->feed()) continue;
    ++streams;
    session->Report(EventKind::kGone, std::string(why.message()), caller);
    session->Close(why);
  }
  if (saved && checkpointer_.Save(sessions).ok()) site_.events.Flush().IgnoreError();
  return streams;
}

absl::Status Fleet::SendRecording(const std::string& robot_id,
                                  const std::function<bool(const std::string&)>& send) {
  RUMBO_RETURN_IF_ERROR(Get(robot_id).status());
  if (const auto session = site_.sessions.Find(robot_id))
    checkpointer_.Save({&session, 1}).IgnoreError();
  RUMBO_ASSIGN_OR_RETURN(const std::vector<std::string> records,
                         site_.store->LoadRecording(robot_id));
  std::optional<std::pair<std::string, std::uint64_t>> sent_map;
  for (const std::string& record : records) {
    // A piece that cannot be read leaves a gap, which a replay steps over.
    const absl::StatusOr<stored::Piece> piece = stored::DecodePiece(record);
    if (!piece.ok() || (!piece->start && !sent_map)) continue;
    if (piece->start) {
      const std::pair map(piece->start->config.map_id, piece->start->config.map_version);
      if (std::exchange(sent_map, map) != map && !map.first.empty()) {
        RUMBO_ASSIGN_OR_RETURN(const std::string map_record,
                               site_.store->LoadMap(map.first, map.second));
        if (map_record.empty()) return absl::NotFoundError("the map of this recording was deleted");
        if (!send(map_record)) break;
      }
    }
    if (!send(record)) break;
  }
  if (sent_map) return absl::OkStatus();
  return absl::FailedPreconditionError(absl::StrCat(
      "nothing of robot_id \"", robot_id, "\" is recorded; the server records with --record-mb"));
}

}  // namespace rumbo::server
