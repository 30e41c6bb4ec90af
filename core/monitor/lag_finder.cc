#include "core/monitor/lag_finder.h"

#include <algorithm>

#include "core/motion/weighted_travel.h"

namespace rumbo {
namespace {

constexpr LagFinderParams kLagFinder;

void Push(const Twist2& motion, double span_s, LagFinder::Speeds& speeds) {
  std::shift_right(speeds.begin(), speeds.end(), 2);
  speeds[0] = static_cast<float>(motion.x / span_s);
  speeds[1] = static_cast<float>(kTurnLeverM * motion.yaw / span_s);
}

}  // namespace

void LagFinder::Add(const Twist2& wheels, const Twist2& scans, double span_s) {
  if (count > 0 && span_s > 2 * step_s) {
    count = 0;
    return;
  }
  // Before the first step, both are taken to have had the scans' speed.
  for (int i = 0; count == 0 && i < kSteps; ++i) {
    Push(scans, span_s, wheel_speeds);
    Push(scans, span_s, scan_speeds);
  }
  Push(wheels, span_s, wheel_speeds);
  Push(scans, span_s, scan_speeds);
  count = std::min(count + 1, kSteps + 1);
  step_s += (span_s - step_s) / count;

  // Capped, so that one jump of either decides nothing.
  const auto cost = [&](int wheel, int scan) {
    const float forward = wheel_speeds[2 * wheel] - scan_speeds[2 * scan];
    const float turn = wheel_speeds[2 * wheel + 1] - scan_speeds[2 * scan + 1];
    return static_cast<float>(span_s) * std::min(forward * forward + turn * turn, 1.F);
  };
  // Only a change of speed reveals a lag, so older costs fade only while the speed changes.
  const auto kept =
      static_cast<float>(1 - std::max(cost(0, 0), cost(kSteps, 0)) / kLagFinder.memory_m2_per_s);
  for (int i = 0; i <= kSteps; ++i) costs[kSteps + i] = kept * costs[kSteps + i] + cost(i, 0);
  for (int i = 1; i <= kSteps; ++i) costs[kSteps - i] = kept * costs[kSteps - i] + cost(0, i);
  const double best_s = Best().value_or(0);
  clear_steps = best_s != 0 && std::abs(best_s - lag_s) < step_s / 2 ? clear_steps + 1 : 0;
  lag_s = best_s;
}

std::optional<double> LagFinder::Best() const {
  if (costs[kSteps] < kLagFinder.least_m2_per_s) return std::nullopt;
  const auto* best = std::min_element(costs.begin() + 1, costs.end() - 1);
  if (*best > kLagFinder.most_left * costs[kSteps]) return std::nullopt;
  // If the longest lag fits as well, the other source has not shown this motion at all.
  const float longest = best > costs.begin() + kSteps ? costs.back() : costs.front();
  if (longest - *best < kLagFinder.least_rise * costs[kSteps]) return std::nullopt;
  // The bottom of the parabola through it and its neighbours.
  const double curvature = best[-1] - 2 * best[0] + best[1];
  const double between =
      curvature > 0 ? std::clamp((best[-1] - best[1]) / (2 * curvature), -1.0, 1.0) : 0;
  const double found_s = (static_cast<double>(best - costs.begin() - kSteps) + between) * step_s;
  return std::abs(found_s) >= kLagFinder.least_s ? std::optional(found_s) : std::nullopt;
}

}  // namespace rumbo
