#include "core/filter/sweep.h"

#include "core/scan/scan_projector.h"

namespace rumbo {
namespace {

Lidar Mirrored(Lidar lidar, const Adjustment& adjustment) {
  lidar.upside_down = lidar.upside_down != adjustment.is_mirrored;
  return lidar;
}

}  // namespace

Sweep::Sweep(const Scan& scan, const Lidar& lidar, Kernels kernels, const Estimator& estimator,
             bool is_off_grid, const std::optional<Twist2>& velocity)
    : scan_(scan),
      lidar_(lidar),
      kernels_(kernels),
      estimator_(estimator),
      is_off_grid_(is_off_grid),
      velocity_(velocity),
      applied_(estimator.AdjustmentOf(kFirstLidarSource + scan.lidar)) {}

Witness::Nature Sweep::nature() const {
  return {kFirstLidarSource + scan_.lidar, scan_.mount.value_or(lidar_.robot_from_lidar), applied_};
}

// The mask is not learned from motion that only scan matching gives. One bad match would make the
// walls seem to travel with the robot. Seen from a moving joint, its parts do not stay in place.
void Sweep::Teach(SelfMask& mask) const {
  const Predictor& predictor = estimator_.predictor;
  if (!scan_.mount && (predictor.UsesWheels(predictor.time) || !is_off_grid_)) {
    Lidar lidar = Mirrored(lidar_, applied_);
    lidar.robot_from_lidar.yaw += applied_.yaw_rad;
    mask.Learn(scan_, lidar, is_off_grid_ ? predictor.odom_from_robot : estimator_.belief.pose(),
               is_off_grid_);
  } else if (scan_.mount || mask.most_steps < kSelfMask.sure_steps) {
    mask = {};
  }
}

ScanPoints& Sweep::Project(const SelfMask& mask, const Adjustment& adjustment,
                           std::size_t buffer) const {
  static thread_local std::array<ScanProjector, kMaxLidars + 1> projectors;
  ScanProjector& projector = projectors.at(buffer);
  projector.SwitchTo(Mirrored(lidar_, adjustment), kernels_);
  const double sweep_s = SweepSeconds(scan_, lidar_);
  const SweepMotion motion = velocity_ && adjustment.delay_s == 0
                                 ? SweepMotion::Steady(*velocity_, sweep_s, 0)
                                 : estimator_.predictor.Sweep(sweep_s, adjustment.delay_s);
  ScanPoints& points = projector.Project(scan_, motion, adjustment.yaw_rad);
  mask.Apply(scan_, is_off_grid_, points);
  return points;
}

}  // namespace rumbo
