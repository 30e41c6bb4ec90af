#pragma once

#include "sim/scenario.h"

namespace rumbo::sim {

// The robots and maps that a Monte Carlo run draws from. Each number is drawn evenly on a log
// scale.
struct Variety {
  struct Range {
    double low;
    double high;
  };

  Range wheel_rate_hz = {10, 100};
  Range gyro_rate_hz = {50, 200};
  Range lidar_rate_hz = {5, 40};
  Range jitter_s = {5e-5, 1e-3};
  Range delay_s = {1e-3, 0.1};
  Range top_speed_m_per_s = {0.5, 3};
  Range resolution_m = {0.02, 0.2};
  int most_lidars = 3;
};

// The same place and route with another robot's sensors, speed and map, drawn from the scenario's
// seed. One lidar sees all round. Several look outwards, each with a view of its own.
Scenario Vary(Scenario scenario, const Variety& variety = {});

}  // namespace rumbo::sim
