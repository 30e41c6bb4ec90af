#include "sim/scenario.h"

#include <utility>

namespace rumbo::sim {

Map Scenario::MakeMap() const {
  Map map;
  if (has_grid) map.grid = Rasterize(world, resolution_m, {start.x, start.y});
  for (std::size_t i = 0; has_landmarks && i < world.poles.size(); ++i) {
    map.landmarks.push_back({i + 1, world.poles[i].centre, world.poles[i].radius_m});
  }
  for (const Reflector& reflector : world.reflectors) {
    map.landmarks.push_back(
        {map.landmarks.size() + 1, reflector.centre, reflector.radius_m, /*is_reflector=*/true});
  }
  return map;
}

Run::Run(Scenario scenario)
    : scenario_(std::move(scenario)),
      simulator_(scenario_.world, scenario_.hardware, scenario_.start, scenario_.seed) {}

bool Run::done() const {
  return elapsed_s() >= scenario_.rest_before_s + scenario_.drive_s + scenario_.rest_after_s;
}

std::vector<Reading> Run::Step() {
  if (const auto& changes = scenario_.changes;
      changes_made_ < changes.size() && changes[changes_made_].time_s <= elapsed_s()) {
    const Change& change = changes[changes_made_++];
    if (change.world) simulator_.SetWorld(*change.world);
    if (change.carried_to) simulator_.Carry(*change.carried_to);
  }
  const double driving_s = elapsed_s() - scenario_.rest_before_s;
  if (driving_s < 0 || driving_s >= scenario_.drive_s) return simulator_.Step({});
  if (scenario_.steady) return simulator_.Step(*scenario_.steady);
  if (!TraitsOf(scenario_.hardware.drive.type).turns_on_the_spot) return simulator_.Step(Pursue());
  if (!follower_ || follower_->done()) {
    follower_.emplace(scenario_.route,
                      FollowerOptions{.drive = scenario_.hardware.drive.type,
                                      .max_speed_m_per_s = scenario_.top_speed_m_per_s,
                                      .position_tolerance_m = 0.2,
                                      .yaw_tolerance_rad = 0.2});
  }
  return simulator_.Step(follower_->Steer(truth().pose));
}

// Pure pursuit (Coulter 1992), of a point on the line to the waypoint.
Twist2 Run::Pursue() {
  constexpr double kAheadM = 0.8;
  const std::vector<Pose2>& route = scenario_.route;
  if (route.empty()) return {};
  if (Distance(truth().pose, route[pursued_]) < kAheadM) pursued_ = (pursued_ + 1) % route.size();
  const Pose2 goal = Between(truth().pose, route[pursued_]);
  const double bearing = std::clamp(std::atan2(goal.y, goal.x), -kPi / 2, kPi / 2);
  const double speed = scenario_.top_speed_m_per_s / (1 + 2 * std::abs(bearing));
  return {speed, 0, speed * 2 * std::sin(bearing) / kAheadM};
}

}  // namespace rumbo::sim
