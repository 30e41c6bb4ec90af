#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "core/control/path_follower.h"
#include "core/map.h"
#include "core/sim/simulator.h"

namespace rumbo::sim {

// A robot, a place, and where the robot goes.
struct Scenario {
  World world;
  Hardware hardware;
  Pose2 start;
  std::vector<Pose2> route;  // Driven round and round.
  double rest_before_s = 2;
  double drive_s = 60;
  double rest_after_s = 0;
  std::uint64_t seed = 0;

  Map MakeMap(double resolution_m = 0.05) const {
    return {.grid = Rasterize(world, resolution_m, {start.x, start.y})};
  }
};

// A robot whose wheel sizes, track and gyro are off by amounts drawn from the seed.
Hardware TypicalHardware(DriveType drive, std::uint64_t seed);

// Plays a scenario, steering on the true pose.
class Run {
 public:
  explicit Run(Scenario scenario);

  bool done() const;
  std::vector<Reading> Step();
  const StampedPose& truth() const { return simulator_.truth(); }

 private:
  double elapsed_s() const { return ToSeconds(truth().stamp - Simulator::kStart); }

  Scenario scenario_;
  Simulator simulator_;
  std::optional<PathFollower> follower_;
};

}  // namespace rumbo::sim
