#pragma once

#include <vector>

#include "core/base/simd.h"
#include "core/scan/scan_points.h"
#include "core/types/readings.h"

namespace rumbo {

// Where the robot was at a sweep's first, middle and last beam, in its frame now.
struct SweepMotion {
  Pose2 first;
  Pose2 middle;
  Pose2 last;

  // For a sweep that ended `ago_s` before now.
  static SweepMotion Steady(const Twist2& velocity, double sweep_s, double ago_s = 0) {
    return {Exp(velocity * (-sweep_s - ago_s)), Exp(velocity * (-sweep_s / 2 - ago_s)),
            Exp(velocity * -ago_s)};
  }
};

// Turns one lidar's scans into points: applies the mount, and undoes the motion during the sweep.
class ScanProjector {
 public:
  ScanProjector() = default;
  ScanProjector(const Lidar& lidar, Kernels kernels) : lidar_(lidar), kernels_(kernels) {}

  // Makes it that of another lidar, and keeps its buffers.
  void SwitchTo(const Lidar& lidar, Kernels kernels) {
    kernels_ = kernels;
    if (lidar == lidar_) return;
    lidar_ = lidar;
    cos_.clear();
  }

  // `turn_rad` is added to the mount's yaw. The result is valid until the next call.
  ScanPoints& Project(const Scan& scan, const SweepMotion& sweep, double turn_rad = 0);

 private:
  void UpdateDirections(const Scan& scan, double turn_rad);

  Lidar lidar_;
  Kernels kernels_ = Kernels::kSimd;
  // The beams' directions on the robot, kept while the scans' geometry stays the same.
  Pose2 mount_;
  double angle_min_rad_ = 0;
  double angle_increment_rad_ = 0;
  std::vector<float> cos_;
  std::vector<float> sin_;
  std::vector<std::size_t> masked_;  // Beams outside the angles to keep.
  ScanPoints points_;
};

}  // namespace rumbo
