#pragma once

#include <array>
#include <optional>

#include "core/filter/scan_history.h"
#include "core/icp/local_map.h"
#include "core/localizer_options.h"

namespace rumbo {

// The EKF's correction from scans matched to earlier scans. A match says where the robot is
// relative to the last keyframe, so it is fused against a clone of that keyframe's pose.
struct ScanOdometry {
  // `belief` is at the time of the scan. Nothing if there was no earlier scan to match it to.
  std::optional<ScanOutcome> Correct(std::span<const Beam> beams, std::uint32_t lidar,
                                     const IcpOptions& options, const ScanHistory& history,
                                     Belief& belief);

  LocalMap map;
  // Where each lidar's last keyframe was, in the frame of the last one of any.
  std::array<std::optional<Pose2>, kMaxLidars> keyframes;
  bool clone_has_map_noise = false;
  double usual_score = 0;
  int failures = 0;  // In a row.

  bool operator==(const ScanOdometry&) const = default;

 private:
  ScanOutcome Match(std::span<const Beam> beams, const IcpOptions& options,
                    const ScanHistory& history, Belief& belief);
  void AddKeyframe(std::span<const Beam> beams, std::uint32_t lidar, IcpMetric metric,
                   Belief& belief);
};

}  // namespace rumbo
