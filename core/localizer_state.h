#pragma once

#include <vector>

#include "core/filter/tracker_state.h"
#include "core/input/clock_guard.h"
#include "core/input/sensor_watch.h"

namespace rumbo {

// What a Localizer saves: the filter as it was before the late window, and the readings since.
struct LocalizerState {
  TrackerState tracker;
  std::vector<Reading> readings;
  ClockGuard clock;
  SensorWatch sensors;

  bool operator==(const LocalizerState&) const = default;
};

}  // namespace rumbo
