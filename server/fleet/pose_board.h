#pragma once

#include <memory>
#include <mutex>
#include <set>
#include <string>
#include <vector>

#include "server/fleet/fleet.h"

namespace rumbo::server {

// Robots' latest poses, for watchers. All who watch many robots share one list, which is replaced
// only when something has changed, so a watcher of an idle fleet costs one comparison. Thread-safe.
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

  // Walks two lists in step. `before` may be null.
  static void Compare(const Poses& before, const Poses& now,
                      absl::FunctionRef<void(const std::shared_ptr<const RobotPose>&)> changed,
                      absl::FunctionRef<void(const std::string&)> closed);

 private:
  Site& site_;
  Fleet& fleet_;
  std::mutex mutex_;
  std::shared_ptr<const KnownRobots> robots_;  // One for each of `all_`.
  Poses all_;
  Clock::time_point made_;
};

}  // namespace rumbo::server
