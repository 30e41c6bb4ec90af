#pragma once

#include <vector>

#include "core/filter/tracker.h"
#include "core/input/clock_guard.h"

namespace rumbo {

// What a Localizer saves: the filter as it was before the late window, and the readings since.
struct LocalizerState {
  TrackerState tracker;
  std::vector<Reading> readings;
  ClockGuard clock;

  bool operator==(const LocalizerState&) const = default;
};

}  // namespace rumbo
