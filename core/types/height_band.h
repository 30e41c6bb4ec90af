#pragma once

namespace rumbo {

// Above the robot's origin. The floor must stay below it while the robot rocks.
struct HeightBand {
  double min_m = 0.2;
  double max_m = 1.5;

  bool operator==(const HeightBand&) const = default;
};

}  // namespace rumbo
