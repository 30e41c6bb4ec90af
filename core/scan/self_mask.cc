#include "core/scan/self_mask.h"

#include <algorithm>
#include <complex>
#include <span>
#include <utility>

#include "core/geometry/sin_cos.h"
#include "core/motion/weighted_travel.h"

namespace rumbo {
namespace {

constexpr int kSectors = SelfMask::kSectors;
using Ranges = std::array<float, kSectors>;
using Flags = std::array<bool, kSectors>;

Ranges SectorRanges(const Scan& scan) {
  Ranges ranges;
  for (std::size_t i = 0; i < ranges.size(); ++i) {
    const float range = scan.ranges_m[(2 * i + 1) * scan.ranges_m.size() / (2 * ranges.size())];
    ranges[i] = range >= scan.range_min_m && range < scan.range_max_m ? range : 0;
  }
  return ranges;
}

// Two scans of one lidar, and its motion between them.
class Comparison {
 public:
  Comparison(const Ranges& then, const Ranges& now, const Scan& scan, const Lidar& lidar,
             const Pose2& now_from_then)
      : then_(then),
        now_(now),
        lidar_(lidar),
        shift_(now_from_then.x, now_from_then.y),
        turn_(std::polar(1.0, now_from_then.yaw)),
        width_rad_((lidar.upside_down ? -1 : 1) * scan.angle_increment_rad *
                   static_cast<double>(scan.ranges_m.size()) / kSectors),
        first_rad_((lidar.upside_down ? -1 : 1) * scan.angle_min_rad + width_rad_ / 2) {
    for (int i = 0; i < kSectors; ++i)
      same[i] = then[i] > 0 && std::abs(now[i] - then[i]) < Tolerance(then[i]);
  }

  // The near sectors that travelled with the robot, and the rest of the surfaces that they are on.
  Flags Travelling() const {
    Flags found = {};
    // One sector alone may seem to by chance. Of two neighbours, one is odd.
    for (int odd = 1; odd < kSectors; odd += 2) {
      if (!IsNear(odd) || !Travels(odd)) continue;
      for (const int even : {odd - 1, odd + 1}) {
        if (even < kSectors && IsNear(even) && Travels(even)) found[odd] = found[even] = true;
      }
    }
    if (found == Flags{} || WheelsSpin()) return {};
    const auto spread = [&](int from, int to) {
      found[to] |= found[from] && same[to] && IsNear(to) &&
                   std::abs(now_[to] - now_[from]) < 2 * Tolerance(now_[to]);
    };
    for (int i = 1; i < kSectors; ++i) spread(i - 1, i);
    for (int i = kSectors - 1; i > 0; --i) spread(i, i - 1);
    return found;
  }

  Flags same;

 private:
  double Tolerance(double range) const { return kSelfMask.same_m + 3 * RangeSigma(lidar_, range); }
  bool IsNear(int sector) const { return then_[sector] <= kSelfMask.reach_m; }

  // Whether a sector's range stayed the same, and the scan has nothing where that thing would now
  // lie if it stood still.
  bool Travels(int sector) const {
    if (!same[sector] || !same[std::max(sector - 1, 0)] ||
        !same[std::min(sector + 1, kSectors - 1)])
      return false;
    const auto [sin, cos] = SinCosOf(first_rad_ + sector * width_rad_);
    const std::complex<double> then(then_[sector] * cos, then_[sector] * sin);
    const std::complex<double> standing = shift_ + then * turn_;
    const double place = std::round(sector + std::arg(standing * std::conj(then)) / width_rad_);
    if (!(place >= 1 && place < kSectors - 1)) return false;
    // A surface may have any range between those of the sectors around.
    const auto around = std::span(now_).subspan(static_cast<std::size_t>(place) - 1, 3);
    const auto [low, high] = std::ranges::minmax(around);
    const double range = std::sqrt(std::norm(standing));
    const bool is_hidden = low < (1 - kSelfMask.margin_share) * then_[sector];  // By another thing.
    return high == 0 || range < low - Tolerance(low) ||
           (range > high + Tolerance(high) && !is_hidden);
  }

  // If the wheels spin on the spot, everything seems to travel with the robot, far things too.
  bool WheelsSpin() const {
    int far = 0;
    int far_travelling = 0;
    int far_changed = 0;
    int changed = 0;
    for (int i = 0; i < kSectors; ++i) {
      const int has_changed = then_[i] > 0 && !same[i] ? 1 : 0;
      changed += has_changed;
      if (IsNear(i)) continue;
      ++far;
      far_changed += has_changed;
      far_travelling += Travels(i) ? 1 : 0;
    }
    return far_travelling > far_changed || (far > 0 && changed < kSelfMask.moving_share * kSectors);
  }

  const Ranges& then_;
  const Ranges& now_;
  const Lidar& lidar_;
  std::complex<double> shift_;
  std::complex<double> turn_;
  double width_rad_;
  double first_rad_;
};

}  // namespace

void SelfMask::Learn(const Scan& scan, const Lidar& lidar, const Pose2& odom_from_robot,
                     bool is_urgent) {
  const Pose2 before = compared_at.value_or(odom_from_robot);
  const double travel_m =
      WeightedTravel({odom_from_robot.x - before.x, odom_from_robot.y - before.y,
                      WrapAngle(odom_from_robot.yaw - before.yaw)});
  const double wanted_m = is_resting && !is_urgent ? kSelfMask.rest_m : kSelfMask.step_m;
  if (scan.ranges_m.size() < 2 || (compared_at && travel_m < wanted_m)) return;
  compared_at = odom_from_robot;
  const Ranges then = std::exchange(range_m, SectorRanges(scan));
  if (std::exchange(is_resting, false) || travel_m == 0) return;

  const Comparison comparison(
      then, range_m, scan, lidar,
      Between(odom_from_robot * lidar.robot_from_lidar, before * lidar.robot_from_lidar));
  const Flags travelling = comparison.Travelling();
  const bool turns = std::abs(WrapAngle(odom_from_robot.yaw - before.yaw)) > kSelfMask.turn_rad;
  // Along a straight way, a surface beside the robot cannot be told from a wall.
  const int unproved = turns ? 0 : -1;
  for (int i = 0; i < kSectors; ++i) {
    const int count = comparison.same[i] ? steps[i] + (travelling[i] ? 1 : unproved) : 0;
    const int most =
        turns ? 2 * kSelfMask.own_steps : std::max<int>(steps[i], kSelfMask.most_straight_steps);
    steps[i] = std::clamp(count, 0, most);
  }
  most_steps = std::ranges::max(steps);
  is_resting = most_steps == 0 && !is_urgent;
}

void SelfMask::Apply(const Scan& scan, bool is_urgent, ScanPoints& points) const {
  const int least_steps = is_urgent ? 1 : kSelfMask.sure_steps;
  if (most_steps < least_steps) return;
  const std::size_t beams = scan.ranges_m.size();
  // A thing's edges lie in the sectors beside those that were found.
  constexpr std::size_t kEdge = 2;
  for (std::size_t sector = 0; sector < kSectors; ++sector) {
    if (steps[sector] < least_steps) continue;
    const double longest_m = (1 + kSelfMask.margin_share) * range_m[sector];
    const std::size_t end = std::min<std::size_t>(sector + kEdge + 1, kSectors) * beams / kSectors;
    for (std::size_t i = (sector - std::min(sector, kEdge)) * beams / kSectors; i < end; ++i) {
      if (points.range[i] > 0 && points.range[i] <= longest_m) points.Remove(i);
    }
  }
}

}  // namespace rumbo
