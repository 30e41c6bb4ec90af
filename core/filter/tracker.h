#pragma once

#include <memory>
#include <optional>

#include "core/filter/pipeline.h"
#include "core/filter/tracker_state.h"

namespace rumbo {

// The filter proper: takes sound readings in time order, and keeps no state of its own.
class Tracker {
 public:
  // `map` may be null.
  Tracker(Robot robot, const std::shared_ptr<const PreparedMap>& map,
          const LocalizerOptions& options);

  const Robot& robot() const { return robot_; }
  const Pipeline& pipeline() const { return pipeline_; }

  // With no pose given, the robot is searched for if it can be, and otherwise starts at the origin.
  TrackerState Start(const std::optional<PoseReset>& pose) const;

  // Makes a state that was read from outside fit this robot and map.
  TrackerState Adopt(TrackerState state) const;

  // Whether Apply should be given the next wheel reading, once there is one. `time` is the
  // reading's completion time.
  bool AwaitsWheels(const Reading& reading, Stamp time, const TrackerState& state) const;

  // `next_wheels` may be null.
  std::optional<Notice> Apply(const Reading& reading, Stamp time, const Reading* next_wheels,
                              TrackerState& state);

  void SetPose(const PoseReset& reset, TrackerState& state) const;
  void SearchAgain(TrackerState& state) const;

 private:
  bool Uses(const Reading& reading) const;
  // Whether a map or fixes can tell where the robot is, so that it need not be told.
  bool CanSearch() const {
    return map_ || (!robot_.fixes.empty() && sources_ != Sources::kOdometry);
  }
  std::optional<Notice> UseFix(const Fix& fix, TrackerState& state) const;
  void Place(const PoseReset& wanted, TrackerState& state) const;

  Robot robot_;
  std::shared_ptr<const PreparedMap> map_;
  Sources sources_;
  Pipeline pipeline_;
};

}  // namespace rumbo
