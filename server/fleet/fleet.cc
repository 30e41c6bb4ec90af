#include "server/fleet/fleet.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"
#include "core/input/defects.h"

namespace rumbo::server {
namespace {

constexpr std::size_t kPageSize = 1000;
constexpr int kActAttempts = 3;

KnownRobots Described(const std::vector<std::shared_ptr<Session>>& sessions) {
  KnownRobots robots;
  robots.reserve(sessions.size());
  for (const std::shared_ptr<Session>& session : sessions)
    robots.push_back(std::make_shared<const KnownRobot>(KnownRobot::Of(session->Describe())));
  return robots;
}

// A robot that has left this server may be on another by now. The margin is for the two clocks.
bool HasMovedOn(const KnownRobot& held, const KnownRobot& stored) {
  return !held.is_fresh() && stored.heard_unix_s > held.heard_unix_s + 0.25;
}

KnownRobots Merged(const KnownRobots& held, const KnownRobots& stored) {
  const auto id_of = [](const auto& robot) -> const std::string& { return robot->info.robot_id; };
  KnownRobots all;
  all.reserve(held.size() + stored.size());
  auto next = stored.begin();
  for (const auto& robot : held) {
    const auto same = std::ranges::lower_bound(next, stored.end(), id_of(robot), {}, id_of);
    all.insert(all.end(), next, same);
    const bool is_stored = same != stored.end() && id_of(*same) == id_of(robot);
    all.push_back(is_stored && HasMovedOn(*robot, **same) ? *same : robot);
    next = same + (is_stored ? 1 : 0);
  }
  all.insert(all.end(), next, stored.end());
  return all;
}

absl::Status CheckPose(const PoseReset& pose) {
  const std::optional<Notice> defect = FindDefect(pose);
  return defect ? absl::InvalidArgumentError(absl::StrCat("pose.", defect->detail))
                : absl::OkStatus();
}

}  // namespace

absl::Status CheckOnMap(const SessionInfo& robot, const std::string& map_id) {
  if (map_id.empty() || map_id == robot.map_id) return absl::OkStatus();
  return absl::FailedPreconditionError(absl::StrCat(
      "robot_id \"", robot.robot_id, "\" is on map \"", robot.map_id, "\", not \"", map_id, "\""));
}

absl::StatusOr<SessionInfo> Fleet::Get(const std::string& robot_id) const {
  RUMBO_RETURN_IF_ERROR(ValidateId("robot_id", robot_id));
  std::optional<KnownRobot> held;
  if (const auto session = site_.sessions.Find(robot_id))
    held = KnownRobot::Of(session->Describe());
  if (held && held->is_fresh()) return held->info;
  const absl::StatusOr<Store::Saved> saved = site_.store->Load(robot_id);
  if (saved.ok() && !saved->summary.empty()) {
    const KnownRobot stored = KnownRobot::Of(robot_id, saved->summary, site_.options);
    if (!held || HasMovedOn(*held, stored)) return stored.Now();
  }
  if (held) return held->info;
  return saved.ok() ? NoSuchSession(robot_id) : saved.status();
}

absl::StatusOr<std::vector<SessionInfo>> Fleet::List(const std::string& after,
                                                     std::size_t most) const {
  const KnownRobots held = Described(site_.sessions.List(after, most));
  KnownRobots stored;
  for (std::size_t wanted = 0; stored.size() == wanted && wanted < most;) {
    const std::size_t page = std::min(kPageSize, most - wanted);
    wanted += page;
    RUMBO_ASSIGN_OR_RETURN(
        const auto listed,
        site_.store->List(stored.empty() ? after : stored.back()->info.robot_id, page));
    for (const Store::Listed& row : listed)
      stored.push_back(
          std::make_shared<const KnownRobot>(KnownRobot::Of(row.id, row.record, site_.options)));
  }
  std::vector<SessionInfo> all;
  for (const auto& robot : Merged(held, stored)) {
    if (all.size() < most) all.push_back(robot->Now());
  }
  return all;
}

std::shared_ptr<const KnownRobots> Fleet::All() {
  const KnownRobots held = Described(site_.sessions.List());
  const std::shared_ptr<const KnownRobots> stored = roster_.All();
  return held.empty() ? stored : std::make_shared<const KnownRobots>(Merged(held, *stored));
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

absl::StatusOr<std::shared_ptr<Session>> Fleet::ActOn(
    const std::string& robot_id, absl::FunctionRef<absl::Status(Session&)> act) {
  // A map may take seconds to load, in which no mutex is held, and the robot is not taken from its
  // server.
  RUMBO_ASSIGN_OR_RETURN(const SessionInfo info, Get(robot_id));
  const auto loaded = site_.maps.GetExactly(info.map_id, info.map_version, info.map_digest);
  if (!loaded.ok() && !site_.sessions.Find(robot_id)) return loaded.status();
  const auto latest = site_.maps.Get(info.map_id, 0);
  // The robot may claim its session back before the result is saved.
  for (int attempt = 0; attempt < kActAttempts; ++attempt) {
    std::unique_lock lock(site_.sessions.MutexFor(robot_id));
    std::shared_ptr<Session> session = site_.sessions.Find(robot_id);
    if (!session) {
      // If another server has the robot, it loses it, and the robot resumes from this checkpoint.
      RUMBO_ASSIGN_OR_RETURN(session, opener_.Take(robot_id));
      site_.sessions.Put(session);
    }
    const absl::Status acted = act(*session);
    lock.unlock();
    if (absl::IsAborted(acted)) continue;
    RUMBO_RETURN_IF_ERROR(acted);
    // With the store down, it is done all the same.
    if (checkpointer_.Save({&session, 1}).value_or(0) == 0) return session;
  }
  return absl::UnavailableError("the robot keeps moving between servers or maps; try again");
}

absl::StatusOr<SessionInfo> Fleet::SetPose(const std::string& robot_id, const PoseReset& pose,
                                           const std::string& map_id, const std::string& caller) {
  RUMBO_RETURN_IF_ERROR(CheckPose(pose));
  const auto check = [&](const SessionInfo& robot) {
    if (robot.mapping.map_id.empty()) return CheckOnMap(robot, map_id);
    return absl::FailedPreconditionError(
        absl::StrCat("robot_id \"", robot_id, "\" maps, and only its scans can place it"));
  };
  RUMBO_ASSIGN_OR_RETURN(SessionInfo info, Get(robot_id));
  RUMBO_RETURN_IF_ERROR(check(info));
  const auto act = [&](Session& session) -> absl::Status {
    RUMBO_RETURN_IF_ERROR(check(session.Describe()));
    follower_.CatchUp(session);
    session.Act([](Navigator& navigator) { navigator.CatchUp(); });
    const MapVersion map = session.on_map().map;
    RUMBO_ASSIGN_OR_RETURN(const PoseReset carried, site_.maps.Carried(pose, map));
    bool is_set = false;
    session.Act([&](Navigator& navigator) {
      is_set = navigator.map().IsSame(map);
      if (is_set) navigator.SetPose(carried);
    });
    info = session.Describe();
    return is_set ? absl::OkStatus() : absl::AbortedError("");
  };
  RUMBO_ASSIGN_OR_RETURN(const std::shared_ptr<Session> session, ActOn(robot_id, act));
  session->Report(EventKind::kPoseSet,
                  !pose.station.empty() ? absl::StrCat("to the station \"", pose.station, "\"")
                  : pose.is_region()    ? "to a region, in which it is searched for"
                                        : "",
                  caller);
  return info;
}

absl::StatusOr<SessionInfo> Fleet::Move(const std::string& robot_id, const std::string& map_id,
                                        const std::optional<PoseReset>& pose,
                                        const std::string& caller) {
  RUMBO_RETURN_IF_ERROR(ValidateId("map_id", map_id));
  Destination to;
  RUMBO_ASSIGN_OR_RETURN(to.map, site_.maps.Get(map_id, 0));
  if (pose) {
    RUMBO_RETURN_IF_ERROR(CheckPose(*pose));
    RUMBO_ASSIGN_OR_RETURN(to.pose, site_.maps.Carried(*pose, to.map));
  }
  const auto act = [&](Session& session) {
    absl::Status status;
    session.Act([&](Navigator& navigator) { status = navigator.Move(to); });
    return status;
  };
  RUMBO_ASSIGN_OR_RETURN(const std::shared_ptr<Session> session, ActOn(robot_id, act));
  session->Report(EventKind::kMapChanged, "the robot was moved to this map", caller);
  return session->Describe();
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

}  // namespace rumbo::server
