#pragma once

#include <memory>
#include <vector>

#include "core/localizer.h"
#include "core/mapping/front_end.h"
#include "core/mapping/live/stretch.h"

namespace rumbo::mapping {

// A robot's side of a live map. The robot's own localizer runs with no map, and is never moved: its
// estimates are carried into the live map's frame. A front end beside it makes the stretches.
class LiveDrive {
 public:
  struct OwnPose {
    Stamp stamp = 0;
    UncertainPose pose;
  };

  struct State {
    Stretch next;  // With no keyframes.
    Placement placement;
    std::vector<OwnPose> own_poses;  // For the readings that wait in the front end.
    std::optional<FrontEnd::State> front_end;
  };

  // Takes the localizer off its map. `first` has the drive's names, and may have an anchor on the
  // base.
  static State Begin(Stretch first, Localizer& localizer);

  explicit LiveDrive(State state);
  // Call it after `TakeStretches`. What is restored from it begins a new stretch.
  State Save() const;

  // In place of `Localizer::Add`.
  std::optional<Notice> Add(const Reading& reading, Localizer& localizer);
  // After the robot has gained a lidar.
  void SetRobot(const Robot& robot);
  // Runs all readings so far, and ends the stretch.
  void SetPassing(bool is_passing);

  // Returns whether the robot's pose jumps, so that an epoch must start.
  bool Place(const Placement& placement, const Estimate& own);
  Estimate Placed(const Estimate& own) const;

  // Those that have changed since the last call.
  std::vector<Stretch> TakeStretches();
  // Whether one has begun since then.
  bool has_new_stretch() const { return has_new_stretch_; }

  const std::string& name() const { return open_.drive; }
  const std::string& frame() const { return placement_.frame; }

 private:
  void Collect();
  void EndStretch();

  Stretch open_;
  Placement placement_;
  std::vector<OwnPose> own_poses_;
  std::unique_ptr<FrontEnd> front_end_;
  std::vector<Stretch> ended_;
  bool has_grown_ = false;
  bool has_new_stretch_ = false;
};

}  // namespace rumbo::mapping
