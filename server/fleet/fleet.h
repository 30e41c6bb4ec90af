#pragma once

#include <string>
#include <vector>

#include "server/fleet/checkpointer.h"
#include "server/fleet/opener.h"
#include "server/fleet/roster.h"
#include "server/maps/map_follower.h"

namespace rumbo::server {

// An empty `map_id` stands for any.
absl::Status CheckOnMap(const SessionInfo& robot, const std::string& map_id);

// All robots: those in this server's memory, and those that the store knows of. Each call may wait
// on the store. Thread-safe.
class Fleet {
 public:
  Fleet(Site& site, Opener& opener, Checkpointer& checkpointer, MapFollower& follower)
      : site_(site),
        opener_(opener),
        checkpointer_(checkpointer),
        follower_(follower),
        roster_(site) {}

  absl::StatusOr<SessionInfo> Get(const std::string& robot_id) const;

  // In the order of their ids, starting after the one given.
  absl::StatusOr<std::vector<SessionInfo>> List(const std::string& after, std::size_t most) const;

  // The same for all, for those who ask often. See Roster::All.
  std::shared_ptr<const KnownRobots> All();

  // `caller` is for the event.
  absl::Status Close(const std::string& robot_id, const std::string& caller);
  // A pose that names no version is in the one that the robot is to be on. Unless `map_id` is
  // empty, the robot must be on that map.
  absl::StatusOr<SessionInfo> SetPose(const std::string& robot_id, const PoseReset& pose,
                                      const std::string& map_id, const std::string& caller);
  absl::StatusOr<SessionInfo> Move(const std::string& robot_id, const std::string& map_id,
                                   const std::optional<PoseReset>& pose, const std::string& caller);

  // Saves this server's sessions, and ends their streams. It must have stopped serving. Returns how
  // many.
  std::size_t LetAllGo(const std::string& caller);

 private:
  // `act` is ABORTED to be run again. The result has been saved, if the store is up.
  absl::StatusOr<std::shared_ptr<Session>> ActOn(const std::string& robot_id,
                                                 absl::FunctionRef<absl::Status(Session&)> act);

  Site& site_;
  Opener& opener_;
  Checkpointer& checkpointer_;
  MapFollower& follower_;
  Roster roster_;
};

}  // namespace rumbo::server
