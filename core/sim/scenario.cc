#include "core/sim/scenario.h"

#include <utility>

namespace rumbo::sim {

Map Scenario::MakeMap() const {
  Map map;
  if (has_grid) map.grid = Rasterize(world, resolution_m, {start.x, start.y});
  for (std::size_t i = 0; has_landmarks && i < world.poles.size(); ++i) {
    map.landmarks.push_back({i + 1, world.poles[i].centre, world.poles[i].radius_m});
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
  if (!follower_ || follower_->done()) {
    follower_.emplace(scenario_.route,
                      FollowerOptions{.drive = scenario_.hardware.drive.type,
                                      .max_speed_m_per_s = scenario_.top_speed_m_per_s,
                                      .position_tolerance_m = 0.2,
                                      .yaw_tolerance_rad = 0.2});
  }
  return simulator_.Step(follower_->Steer(truth().pose));
}

}  // namespace rumbo::sim
