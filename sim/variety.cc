#include "sim/variety.h"

#include <cmath>

namespace rumbo::sim {

Scenario Vary(Scenario scenario, const Variety& variety) {
  Random random(Random(scenario.seed).Bits() ^ scenario.seed);
  const auto draw = [&random](const Variety::Range& range) {
    return range.low * std::pow(range.high / range.low, random.Uniform());
  };
  const auto timing = [&](const Variety::Range& rate_hz) {
    return Timing{draw(rate_hz), random.Uniform(), draw(variety.jitter_s), draw(variety.delay_s)};
  };
  scenario.top_speed_m_per_s = draw(variety.top_speed_m_per_s);
  scenario.resolution_m = draw(variety.resolution_m);
  Hardware& hardware = scenario.hardware;
  hardware.wheel_timing = timing(variety.wheel_rate_hz);
  hardware.gyro_timing = timing(variety.gyro_rate_hz);
  hardware.sighter_timing = timing(variety.lidar_rate_hz);
  if (hardware.described.lidars.empty()) return scenario;

  const int count = 1 + static_cast<int>(random.Bits() % variety.most_lidars);
  const double range_max_m = hardware.lidars[0].range_max_m;
  hardware.lidars.clear();
  hardware.described.lidars.resize(count, hardware.described.lidars[0]);
  for (int i = 0; i < count; ++i) {
    LidarModel model = {.timing = timing(variety.lidar_rate_hz),
                        .beams = static_cast<int>(draw({180, 720})),
                        .range_max_m = range_max_m * draw({0.8, 2})};
    Lidar& lidar = hardware.described.lidars[i];
    if (count > 1) {
      model.field_of_view_rad = draw({2.5, 4.7});
      lidar.robot_from_lidar = Pose2{0, 0, 2 * kPi * i / count} * Pose2{0.3, 0, 0};
    }
    // A mirror turns once in a period.
    lidar.sweep_s =
        std::min(0.975 / model.timing.rate_hz, 0.2) * model.field_of_view_rad / (2 * kPi);
    hardware.lidars.push_back(model);
  }
  return scenario;
}

}  // namespace rumbo::sim
