#include "server/fleet/opener.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"
#include "proto/convert.h"
#include "proto/stored/resume.h"
#include "rumbo/v1/localization_service.pb.h"

namespace rumbo::server {
namespace {

// How long robots wait for a store that has gone away, before they start without their checkpoints.
constexpr double kStorePatienceS = 3;

absl::Status Unreadable(const absl::Status& cause, const std::string& robot_id) {
  spdlog::error("the checkpoint of robot {:?} {}", robot_id, std::string(cause.message()));
  return Reworded(cause, absl::StrCat("the checkpoint of robot_id \"", robot_id, "\" "),
                  ". It is left in place; closing the session discards it");
}

absl::StatusOr<std::optional<stored::Checkpoint>> Decode(const std::string& record,
                                                         const std::string& robot_id) {
  if (record.empty()) return std::nullopt;
  absl::StatusOr<stored::Checkpoint> checkpoint = stored::DecodeCheckpoint(record);
  if (!checkpoint.ok()) return Unreadable(checkpoint.status(), robot_id);
  return *std::move(checkpoint);
}

// Whether the session in memory is the newest there is of the run.
bool IsCurrent(Session& session, const std::string& run_id, const Store::Claimed& claim) {
  const std::uint64_t fence = session.ledger().standing().fence;
  return session.run_id() == run_id && (fence == 0 || claim.previous_fence <= fence);
}

// The last run may have added lidars that this one has yet to add.
bool IsSameRobot(Robot last, const Robot& now) {
  const std::vector<Lidar> lidars = std::exchange(last.lidars, now.lidars);
  return last == now && std::ranges::all_of(now.lidars, [&lidars](const Lidar& lidar) {
           return std::ranges::find(lidars, lidar) != lidars.end();
         });
}

}  // namespace

absl::Status NoSuchSession(const std::string& robot_id) {
  return absl::NotFoundError(absl::StrCat("robot_id \"", robot_id, "\" has no session"));
}

absl::StatusOr<std::shared_ptr<Session>> Opener::Open(const v1::Open& open,
                                                      const std::shared_ptr<Feed>& feed,
                                                      const Joiner& joiner,
                                                      v1::LocalizeResponse& response,
                                                      const Retry& retry) {
  RUMBO_ASSIGN_OR_RETURN(const SessionConfig config, FromProto(open));
  const std::string& robot_id = open.robot_id();
  const std::string run_id = open.run_id().empty() ? NewRunId() : open.run_id();
  RUMBO_RETURN_IF_ERROR(ValidateId("run_id", run_id));
  // All that can refuse a new run comes before the claim, which ends the run before it.
  RUMBO_ASSIGN_OR_RETURN(Plan plan, PlanFor(open, OnFirstFloor(config), run_id, joiner, retry));
  const std::scoped_lock lock(site_.sessions.MutexFor(robot_id));
  RUMBO_RETURN_IF_ERROR(site_.sessions.CheckServing());
  const std::shared_ptr<Session> held = site_.sessions.Find(robot_id);
  if (!site_.sessions.Reserve(robot_id, site_.options.max_sessions)) {
    return absl::ResourceExhaustedError(
        absl::StrCat("the server has its --max-sessions of ", site_.options.max_sessions));
  }
  const absl::Cleanup release = [&] { site_.sessions.Release(robot_id); };
  RUMBO_ASSIGN_OR_RETURN(const Store::Claimed claim,
                         Claim(robot_id, run_id, held && held->run_id() == run_id));

  std::shared_ptr<Session> session = held;
  Opening how = Opening::kResumed;
  bool is_corrupt = false;
  if (!held || !IsCurrent(*held, run_id, claim) ||
      held->Describe().applied_sequence < open.released_sequence()) {
    absl::StatusOr<std::optional<stored::Checkpoint>> read = Decode(claim.checkpoint, robot_id);
    // One that is corrupt is of no use to anybody, and its robot must be served.
    is_corrupt = absl::IsDataLoss(read.status());
    if (is_corrupt) read = std::optional<stored::Checkpoint>();
    RUMBO_ASSIGN_OR_RETURN(auto last, std::move(read));
    absl::StatusOr<std::shared_ptr<Session>> made = nullptr;
    if (last && last->run_id == run_id && last->info.applied_sequence >= open.released_sequence()) {
      made = Restore(*last, retry, open.last_estimate().epoch());
      if (absl::IsNotFound(made.status()) && last->config.follow_latest_map) made = nullptr;
    }
    RUMBO_ASSIGN_OR_RETURN(session, std::move(made));
    how = session ? Opening::kRestored : Opening::kNew;
    if (!session) {
      std::optional<Estimate> carried;
      if (open.has_last_estimate()) carried = FromProto(open.last_estimate());
      response.mutable_opened()->set_carried_on(carried.has_value());
      RUMBO_ASSIGN_OR_RETURN(session, Start(std::move(plan), last, carried, retry));
    }
    if (held)
      held->Close(held->run_id() == run_id
                      ? Superseded()
                      : absl::AbortedError("a newer run took over this robot_id"));
  }
  if (claim.fence != 0) session->ledger().SetFence(claim.fence);
  session->Attach(feed);
  site_.sessions.Put(session);
  session->Poll(response);
  const SessionInfo info = session->Describe();
  ToProto(PoseFrame{info.map_id, info.map_version, info.mapping, info.map_digest}, response);
  response.mutable_opened()->set_compact_scans(true);
  response.mutable_opened()->set_map_version(info.map_version);
  response.mutable_opened()->set_resumed(how != Opening::kNew);
  site_.metrics.CountOpening(how);
  if (held || !claim.checkpoint.empty() || open.released_sequence() > 0)
    session->Report(EventKind::kBack,
                    absl::StrCat("its session is ", Name(how),
                                 is_corrupt ? ", as its checkpoint was corrupt" : ""));
  spdlog::info("session {}: robot {:?}, map {:?}", Name(how), robot_id, info.map_id);
  return session;
}

absl::StatusOr<Opener::Plan> Opener::PlanFor(const v1::Open& open, SessionConfig config,
                                             const std::string& run_id, const Joiner& joiner,
                                             const Retry& retry) {
  Plan plan;
  RUMBO_ASSIGN_OR_RETURN(plan.map, MapFor(config, run_id, retry));
  RUMBO_ASSIGN_OR_RETURN(plan.floors, FloorsOf(config, retry));
  if (!config.build_map_id.empty()) {
    const bool goes_on = GoesOn(open);
    plan.draft = site_.drafts.Join(config.build_map_id, joiner, goes_on);
    if (!goes_on) RUMBO_RETURN_IF_ERROR(plan.draft.status());
  } else if (config.start) {
    PoseReset start = *std::exchange(config.start, std::nullopt);
    if (start.map_version == 0) start.map_version = config.map_version;
    // If its version is gone, the pose says nothing, and the whole map is searched.
    const absl::StatusOr<PoseReset> carried = site_.maps.Carried(start, plan.map, retry);
    if (carried.ok()) config.start = *carried;
    if (IsMapLoading(carried.status()) ||
        (!carried.ok() && !start.station.empty() && !GoesOn(open)))
      return carried.status();
  }
  config.follow_latest_map |= config.map_version == 0;
  plan.origin = {std::move(config), run_id, {.applied_sequence = open.released_sequence()}};
  return plan;
}

absl::StatusOr<std::vector<MapVersion>> Opener::FloorsOf(const SessionConfig& config,
                                                         const Retry& retry) {
  std::vector<MapVersion> floors;
  for (const std::string& map_id : config.floor_map_ids) {
    RUMBO_ASSIGN_OR_RETURN(floors.emplace_back(), site_.maps.Get(map_id, 0, retry));
  }
  return floors;
}

// A run that follows the latest goes on even if the store no longer has its version.
absl::StatusOr<MapVersion> Opener::MapFor(const SessionConfig& config, const std::string& run_id,
                                          const Retry& retry) {
  absl::StatusOr<MapVersion> map = site_.maps.Get(config.map_id, config.map_version, retry);
  // The robot may have heard of the latest from a server that died. It must be ready to be offered.
  // `retry` is called once for each map that is loading, so only one is waited for at a time.
  if (config.follow_latest_map && !IsMapLoading(map.status())) {
    absl::StatusOr<MapVersion> latest = site_.maps.Get(config.map_id, 0, retry);
    if (IsMapLoading(latest.status())) return latest;
  }
  if (!absl::IsNotFound(map.status())) return map;
  const auto last = stored::DecodeCheckpoint(
      site_.store->Load(config.robot_id).value_or(Store::Saved{}).checkpoint);
  const bool follows = config.follow_latest_map ||
                       (last.ok() && last->run_id == run_id && last->config.follow_latest_map);
  return follows ? site_.maps.Get(config.map_id, 0, retry) : map;
}

// Whether the run has been opened before.
bool Opener::GoesOn(const v1::Open& open) {
  const std::shared_ptr<Session> held = site_.sessions.Find(open.robot_id());
  if (open.released_sequence() > 0 || (held && held->run_id() == open.run_id())) return true;
  const auto last = stored::DecodeCheckpoint(
      site_.store->Load(open.robot_id()).value_or(Store::Saved{}).checkpoint);
  return last.ok() && last->run_id == open.run_id();
}

absl::StatusOr<Store::Claimed> Opener::Claim(const std::string& robot_id, const std::string& run_id,
                                             bool has_session) {
  absl::StatusOr<Store::Claimed> claim = site_.store->Claim(robot_id, run_id);
  const bool has_failed = !claim.ok() && !absl::IsAborted(claim.status());
  const double failing_s = SecondsFailing(robot_id, has_failed);
  if (!has_failed) return claim;
  site_.health.Note(claim.status());
  // The session goes on with no new fence. A store that is only full still has its checkpoint.
  if (has_session) return Store::Claimed{};
  if (auto saved = site_.store->Load(robot_id); saved.ok())
    return Store::Claimed{.checkpoint = std::move(saved->checkpoint)};
  if (std::max(failing_s, site_.health.seconds_down()) > kStorePatienceS) return Store::Claimed{};
  return absl::UnavailableError("the server is waiting for its store");
}

// A damaged store may fail for one robot alone.
double Opener::SecondsFailing(const std::string& robot_id, bool has_failed) {
  const std::scoped_lock lock(mutex_);
  if (has_failed)
    return SecondsSince(failing_since_.try_emplace(robot_id, Clock::now()).first->second);
  failing_since_.erase(robot_id);
  return 0;
}

absl::StatusOr<std::shared_ptr<Session>> Opener::Take(const std::string& robot_id) {
  RUMBO_ASSIGN_OR_RETURN(const Store::Claimed claim, site_.store->Claim(robot_id, ""));
  RUMBO_ASSIGN_OR_RETURN(auto checkpoint, Decode(claim.checkpoint, robot_id));
  if (!checkpoint) return NoSuchSession(robot_id);
  RUMBO_ASSIGN_OR_RETURN(auto session, Restore(*std::move(checkpoint)));
  session->ledger().SetFence(claim.fence);
  return session;
}

absl::StatusOr<std::shared_ptr<Session>> Opener::Restore(stored::Checkpoint checkpoint,
                                                         const Retry& retry,
                                                         std::uint32_t heard_epoch) {
  const SessionConfig& config = checkpoint.config;
  RUMBO_ASSIGN_OR_RETURN(
      const MapVersion map,
      site_.maps.GetExactly(config.map_id, config.map_version, checkpoint.info.map_digest, retry));
  RUMBO_ASSIGN_OR_RETURN(std::vector<MapVersion> floors, FloorsOf(config, retry));
  auto [localizer, unreadable] = stored::Resume(checkpoint, map.prepared);
  if (!unreadable.ok()) {
    spdlog::warn("the filter's state of robot {:?} {}; it goes on from its pose and calibration",
                 config.robot_id, std::string(unreadable.message()));
  }
  std::unique_ptr<SessionDrive> drive;
  if (!config.build_map_id.empty()) {
    absl::StatusOr<stored::DriveState> state = stored::DecodeDrive(checkpoint.drive);
    if (!state.ok()) return Unreadable(state.status(), config.robot_id);
    drive = std::make_unique<SessionDrive>(*std::move(state));
    // The robot may have heard of loops since the checkpoint, and their epochs must not come again.
    localizer.StartEpoch(heard_epoch);
  }
  return std::make_shared<Session>(SessionStart{std::move(checkpoint), map, std::move(localizer),
                                                std::move(drive), std::move(floors)},
                                   site_.surroundings);
}

absl::StatusOr<std::shared_ptr<Session>> Opener::Start(
    Plan plan, const std::optional<stored::Checkpoint>& last,
    const std::optional<Estimate>& carried, const Retry& retry) {
  RUMBO_RETURN_IF_ERROR(plan.draft.status());
  stored::Checkpoint& origin = plan.origin;
  SessionConfig& config = origin.config;
  std::unique_lock lock(mutex_);
  auto primed = primed_.extract(config.robot_id);
  lock.unlock();
  if (primed) {
    stored::Checkpoint& start = primed.mapped();
    origin.filter_state = std::move(start.filter_state);
    origin.v1_filter = std::move(start.v1_filter);
    origin.info.estimate = start.info.estimate;
    origin.info.calibration = start.info.calibration;
    return Restore(std::move(origin));
  }
  const bool inherits = last && !config.fresh_start;
  absl::StatusOr<PoseReset> known = absl::NotFoundError("");
  if (inherits && last->known_pose && !config.start) {
    for (const MapVersion& floor : plan.floors) {
      if (floor.info.map_id == last->config.map_id && config.map_version == 0) plan.map = floor;
    }
    config.map_id = plan.map.info.map_id;
    if (last->config.map_id == config.map_id)
      known = site_.maps.Carried(
          {*last->known_pose, {}, "", last->config.map_version, last->info.map_digest}, plan.map,
          retry);
    if (IsMapLoading(known.status())) return known.status();
  }
  Localizer localizer(config.robot, plan.map.prepared, config.start, config.localizer);
  if (inherits && IsSameRobot(last->config.robot, config.robot))
    localizer.InheritCalibration(last->info.calibration);
  if (known.ok()) localizer.InheritPose(known->map_from_robot);
  // The start of a run that goes on is its last pose, which may be in any frame.
  auto drive = config.build_map_id.empty()
                   ? nullptr
                   : SessionDrive::Begin(config, *plan.draft, carried ? std::nullopt : config.start,
                                         localizer);
  if (carried) localizer.CarryOn(*carried);
  return std::make_shared<Session>(
      SessionStart{std::move(origin), std::move(plan.map), std::move(localizer), std::move(drive),
                   std::move(plan.floors), /*is_new=*/true},
      site_.surroundings);
}

void Opener::Prime(const std::string& robot_id, stored::Checkpoint start) {
  const std::scoped_lock lock(mutex_);
  primed_.insert_or_assign(robot_id, std::move(start));
}

}  // namespace rumbo::server
