#pragma once

#include <array>

#include "core/base/stamp.h"
#include "core/types/readings.h"

namespace rumbo {

// Tells a clock that has stepped for good from a stray stamp, and from a sensor's backlog. Strays
// come alone, while a new clock goes on ticking with nothing from the old one in between. A backlog
// ticks too, but it goes on from its sensor's last stamp, and a clock that steps back does not.
struct ClockGuard {
  enum class Verdict { kInTime, kTooLate, kTooEarly, kClockJumped };

  // `time` is that of the reading, which has no defect. `newest` is the latest time accepted so
  // far, or zero.
  Verdict Judge(const Reading& reading, Stamp time, Stamp newest, Stamp late_window);

  // The unbroken run of stamps that do not fit.
  Stamp run_first = 0;
  Stamp run_last = 0;
  int run_length = 0;

  // The clock has surely reached this time, even if the newest stamp is a stray.
  Stamp second_newest = 0;
  // The latest accepted time of each sensor, or zero. Checkpoints fix the size, so some are spare.
  std::array<Stamp, 24> sensor_times = {};

  bool operator==(const ClockGuard&) const = default;
};

}  // namespace rumbo
