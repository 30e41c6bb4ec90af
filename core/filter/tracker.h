#pragma once

#include <memory>
#include <optional>

#include "core/estimate.h"
#include "core/filter/observer.h"
#include "core/filter/tracker_state.h"

namespace rumbo {

// The filter proper: takes sound readings in time order, and keeps no state of its own.
class Tracker {
 public:
  // `map` may be null.
  Tracker(Robot robot, const std::shared_ptr<const PreparedMap>& map,
          const LocalizerOptions& options);

  const Robot& robot() const { return robot_; }

  // With no pose given, the robot is searched for on the map, or with no map starts at the origin.
  TrackerState Start(const std::optional<PoseReset>& pose) const;

  // `time` is the reading's completion time.
  std::optional<Notice> Apply(const Reading& reading, Stamp time, TrackerState& state);

  void SetPose(const PoseReset& reset, TrackerState& state) const;

  static Estimate EstimateOf(const TrackerState& state);

  // Keeps the pose but forgets all stamps, after a step of the clock.
  static void RestartClock(TrackerState& state);

 private:
  void Place(const PoseReset& reset, TrackerState& state) const;

  Robot robot_;
  bool has_map_;
  Sources sources_;
  Observer observer_;
};

}  // namespace rumbo
