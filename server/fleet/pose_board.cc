#include "server/fleet/pose_board.h"

#include <algorithm>
#include <span>

namespace rumbo::server {
namespace {

using Pose = std::shared_ptr<const RobotPose>;

Pose Find(const PoseBoard::Poses& poses, const std::string& robot_id) {
  if (!poses) return nullptr;
  const auto found = std::ranges::lower_bound(*poses, robot_id, {}, &RobotPose::robot_id);
  return found != poses->end() && (*found)->robot_id == robot_id ? *found : nullptr;
}

Pose Updated(const Pose& old, const KnownRobot& robot) {
  RobotPose now = robot.Pose();
  if (!old) return std::make_shared<const RobotPose>(std::move(now));
  // When it was last heard is known only roughly.
  for (const auto since : {&RobotPose::gone_since_unix_s, &RobotPose::stale_since_unix_s}) {
    if (std::abs(now.*since - *old.*since) < 1) now.*since = *old.*since;
  }
  return now == *old ? old : std::make_shared<const RobotPose>(std::move(now));
}

PoseBoard::Poses Listed(std::vector<Pose> poses, const PoseBoard::Poses& before) {
  return before && *before == poses ? before
                                    : std::make_shared<const std::vector<Pose>>(std::move(poses));
}

}  // namespace

PoseBoard::Poses PoseBoard::All(double most_age_s) {
  const std::scoped_lock lock(mutex_);
  if (all_ && SecondsSince(made_) < most_age_s) return all_;
  const std::shared_ptr<const KnownRobots> robots = fleet_.All();
  made_ = Clock::now();
  if (robots == robots_) return all_;
  std::vector<Pose> poses;
  poses.reserve(robots->size());
  for (const auto& robot : *robots) {
    const std::size_t i = poses.size();
    const bool is_same = robots_ && i < robots_->size() && (*robots_)[i] == robot;
    poses.push_back(is_same ? (*all_)[i] : Updated(Find(all_, robot->info.robot_id), *robot));
  }
  robots_ = robots;
  return all_ = Listed(std::move(poses), all_);
}

void PoseBoard::Compare(const Poses& before, const Poses& now,
                        absl::FunctionRef<void(const std::shared_ptr<const RobotPose>&)> changed,
                        absl::FunctionRef<void(const std::string&)> closed) {
  if (before == now) return;
  std::span<const Pose> old = before ? std::span(*before) : std::span<const Pose>();
  for (const Pose& pose : *now) {
    for (; !old.empty() && old[0] != pose && old[0]->robot_id < pose->robot_id;
         old = old.subspan(1))
      closed(old[0]->robot_id);
    if (old.empty() || old[0] != pose) changed(pose);
    if (!old.empty() && (old[0] == pose || old[0]->robot_id == pose->robot_id))
      old = old.subspan(1);
  }
  for (const Pose& pose : old) closed(pose->robot_id);
}

PoseBoard::Poses PoseBoard::Some(const std::set<std::string>& robot_ids, const Poses& before,
                                 bool asks_store) const {
  std::vector<Pose> poses;
  for (const std::string& robot_id : robot_ids) {
    Pose pose = Find(before, robot_id);
    if (asks_store || site_.sessions.Find(robot_id)) {
      const absl::StatusOr<SessionInfo> session = fleet_.Get(robot_id);
      if (session.ok()) pose = Updated(pose, KnownRobot::Of(*session));
      if (absl::IsNotFound(session.status())) pose = nullptr;
    }
    if (pose) poses.push_back(pose);
  }
  return Listed(std::move(poses), before);
}

}  // namespace rumbo::server
