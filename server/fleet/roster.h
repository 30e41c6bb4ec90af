#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <vector>

#include "server/site.h"

namespace rumbo::server {

// A robot as it was last known. It never changes, so lists can share it.
struct KnownRobot {
  static KnownRobot Of(SessionInfo info);
  // One that cannot be read is known all the same, so that it can be closed.
  static KnownRobot Of(const std::string& robot_id, const std::string& summary,
                       const ServerOptions& options);

  bool is_fresh() const { return info.connected && !info.stale; }
  double idle_s() const { return std::max(0.0, UnixSeconds() - heard_unix_s); }
  SessionInfo Now() const;
  RobotPose Pose() const;

  SessionInfo info;  // Its `idle_s` is not kept up.
  double heard_unix_s = 0;
  double saved_unix_s = 0;  // If it is from the store.
};
using KnownRobots = std::vector<std::shared_ptr<const KnownRobot>>;  // In the order of their ids.

// All robots in the store. It asks only for those that have changed, so those that have gone cost
// next to nothing. Thread-safe.
class Roster {
 public:
  explicit Roster(Site& site) : site_(site) {}

  // It may be a period old, or from before the store went down. It is the same list for as long as
  // nothing has changed.
  std::shared_ptr<const KnownRobots> All();

 private:
  struct Entry {
    std::string head;  // Of its summary.
    std::shared_ptr<const KnownRobot> robot;
  };

  absl::Status Refresh();
  absl::Status Reload();
  void Take(const Store::Listed& row);

  Site& site_;
  std::mutex mutex_;
  std::map<std::string, Entry> entries_;
  std::shared_ptr<const KnownRobots> all_ = std::make_shared<KnownRobots>();
  bool has_changed_ = false;
  double asked_unix_s_ = 0;
  double reloaded_unix_s_ = 0;
  Clock::time_point refreshed_;
  std::uint64_t removals_ = 0;
};

}  // namespace rumbo::server
