#pragma once

#include <array>
#include <optional>
#include <vector>

#include "core/fixes/fix_aligner.h"
#include "core/mapping/smoother.h"

namespace rumbo::mapping {

// Ties a graph to fixes that share a frame. That frame is one more pose of the graph, which is
// added once the fixes have shown roughly where it is.
class FixAnchor {
 public:
  // Call it before the fixes of each trajectory.
  void BeginTrajectory();

  // `fix.mount` is the sensor's pose in the frame of the variable `pose`.
  void Add(FixOnMap fix, int pose, double travelled_m, Smoother& smoother);

  // Nothing until the frame is known.
  std::optional<Pose2> FrameFromGraph(const Smoother& smoother) const;
  int used() const { return used_; }

 private:
  struct Entry {
    FixOnMap fix;
    int pose;
    double travelled_m;
  };

  bool Align(int pose, Smoother& smoother);
  void Tie(const Entry& entry, bool in_any_case, Smoother& smoother);

  // The frame's variable stands here, as a far origin would make a long lever of its yaw.
  std::optional<Pose2> centre_;
  int frame_ = 0;
  bool is_aligned_ = false;  // Whether the present trajectory is.
  FixAligner aligner_;
  std::vector<Entry> waiting_;
  std::array<std::optional<double>, kMaxFixSensors> used_at_m_;
  std::optional<double> refused_from_m_;  // The travel since which none has agreed.
  int used_ = 0;
};

}  // namespace rumbo::mapping
