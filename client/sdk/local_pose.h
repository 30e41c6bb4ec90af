#pragma once

#include <optional>

#include "core/localizer.h"
#include "proto/types.h"

namespace rumbo {

// Carries the server's latest estimate forward on the robot's own wheels and gyro.
//
// It is the server's filter with no map. Each estimate enters it as a late pose reset, so the
// motion since is replayed on top, and the covariance grows as it should.
class LocalPose {
 public:
  explicit LocalPose(const SessionConfig& config);

  void AddReading(const Reading& reading);
  void AddEstimate(const Estimate& estimate, const PoseFrame& frame);
  // For a change of map, or a new search. Give it no estimate from before.
  void Jump(const SessionConfig& after);

  Estimate Current() const;
  const PoseFrame& frame() const { return frame_; }

 private:
  Localizer localizer_;
  TrackingLimit limit_;
  Estimate adopted_;  // The last estimate that the pose rests on.
  PoseFrame frame_;   // Of that.
  TrackingStatus latest_status_;
  bool has_motion_ = false;
};

}  // namespace rumbo
