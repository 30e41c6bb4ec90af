#include "server/sessions/pose_board.h"

#include <algorithm>

namespace rumbo::server {
namespace {

using Pose = std::shared_ptr<const RobotPose>;

Pose Find(const PoseBoard::Poses& poses, const std::string& robot_id) {
  if (!poses) return nullptr;
  const auto found = std::ranges::lower_bound(*poses, robot_id, {}, &RobotPose::robot_id);
  return found != poses->end() && (*found)->robot_id == robot_id ? *found : nullptr;
}

Pose Updated(Pose old, const SessionInfo& now) {
  if (old && old->estimate == now.estimate && old->map_id == now.map_id &&
      old->map_version == now.map_version && old->mapping == now.mapping &&
      (old->gone_since_unix_s == 0) == now.connected)
    return old;
  return std::make_shared<const RobotPose>(RobotPose{now.robot_id, now.map_id, now.estimate,
                                                     now.connected ? 0 : UnixSeconds() - now.idle_s,
                                                     now.map_version, now.mapping});
}

PoseBoard::Poses Listed(std::vector<Pose> poses, const PoseBoard::Poses& before) {
  return before && *before == poses ? before
                                    : std::make_shared<const std::vector<Pose>>(std::move(poses));
}

}  // namespace

PoseBoard::Poses PoseBoard::All(double most_age_s) {
  if (all_ && SecondsSince(made_) < most_age_s) return all_;
  std::vector<Pose> poses;
  for (const SessionInfo& session : fleet_.Survey())
    poses.push_back(Updated(Find(all_, session.robot_id), session));
  made_ = Clock::now();
  return all_ = Listed(std::move(poses), all_);
}

PoseBoard::Poses PoseBoard::Some(const std::set<std::string>& robot_ids, const Poses& before,
                                 bool asks_store) const {
  std::vector<Pose> poses;
  for (const std::string& robot_id : robot_ids) {
    Pose pose = Find(before, robot_id);
    if (asks_store || site_.sessions.Find(robot_id)) {
      const absl::StatusOr<SessionInfo> session = fleet_.Get(robot_id);
      if (session.ok()) pose = Updated(pose, *session);
      if (absl::IsNotFound(session.status())) pose = nullptr;
    }
    if (pose) poses.push_back(pose);
  }
  return Listed(std::move(poses), before);
}

}  // namespace rumbo::server
