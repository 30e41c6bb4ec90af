#pragma once

#include <memory>
#include <set>
#include <string>
#include <vector>

#include "server/sessions/fleet.h"

namespace rumbo::server {

// Robots' latest poses, for watchers. All who watch many robots share one list, which is replaced
// only when something has changed, so a watcher of an idle fleet costs one comparison. Not
// thread-safe.
class PoseBoard {
 public:
  // In the order of their ids. A pose that has not changed keeps its address from one list to the
  // next.
  using Poses = std::shared_ptr<const std::vector<std::shared_ptr<const RobotPose>>>;

  PoseBoard(Site& site, Fleet& fleet) : site_(site), fleet_(fleet) {}

  Poses All(double most_age_s);
  // Looks each up by itself. Without `asks_store`, one that is not on this server stays as in
  // `before`.
  Poses Some(const std::set<std::string>& robot_ids, const Poses& before, bool asks_store) const;

 private:
  Site& site_;
  Fleet& fleet_;
  Poses all_;
  Clock::time_point made_;
};

}  // namespace rumbo::server
