#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "core/control/path_follower.h"
#include "core/map/map.h"
#include "sim/simulator.h"

namespace rumbo::sim {

// Something that happens during a run: the world changes, or the robot is carried elsewhere.
struct Change {
  double time_s = 0;
  std::optional<World> world;
  std::optional<Pose2> carried_to;
};

// A robot, a place, and where the robot goes.
struct Scenario {
  World world;
  Hardware hardware;
  Pose2 start;
  std::vector<Pose2> route;                                        // Driven round and round.
  std::optional<Twist2> steady;                                    // Driven instead of a route.
  double top_speed_m_per_s = FollowerOptions().max_speed_m_per_s;  // On the route.
  double rest_before_s = 2;
  double drive_s = 60;
  double rest_after_s = 0;
  std::uint64_t seed = 0;
  std::vector<Change> changes;              // In time order.
  std::optional<PoseReset> believed_start;  // If the robot is not told the true one.
  // What its map holds. Each pole is a landmark, numbered from 1, and then each reflector.
  bool has_grid = true;
  bool has_landmarks = false;
  double resolution_m = 0.05;

  Map MakeMap() const;
  PoseReset Start() const { return believed_start.value_or(PoseReset{start}); }
};

// Plays a scenario, steering on the true pose.
class Run {
 public:
  explicit Run(Scenario scenario);

  bool done() const;
  std::vector<Reading> Step();
  const StampedPose& truth() const { return simulator_.truth(); }

 private:
  double elapsed_s() const { return ToSeconds(truth().stamp - Simulator::kStart); }

  Twist2 Pursue();

  Scenario scenario_;
  Simulator simulator_;
  std::size_t changes_made_ = 0;
  std::optional<PathFollower> follower_;
  std::size_t pursued_ = 0;  // The waypoint, for a drive that cannot turn on the spot.
};

}  // namespace rumbo::sim
