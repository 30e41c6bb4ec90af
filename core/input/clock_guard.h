#pragma once

#include "core/base/stamp.h"

namespace rumbo {

// Tells a stray stamp from a clock that has stepped for good: strays come alone, while a new clock
// goes on ticking with nothing from the old one in between.
struct ClockGuard {
  enum class Verdict { kInTime, kTooLate, kTooEarly, kClockJumped };

  // `newest` is the latest time accepted so far, or zero.
  Verdict Judge(Stamp time, Stamp newest, Stamp late_window);

  // The unbroken run of stamps that do not fit.
  Stamp run_first = 0;
  Stamp run_last = 0;
  int run_length = 0;

  bool operator==(const ClockGuard&) const = default;
};

}  // namespace rumbo
