#include "core/input/clock_guard.h"

#include <algorithm>

namespace rumbo {
namespace {

// A longer silence of all sensors at once is taken for a step of the clock.
constexpr Stamp kLongestGap = 10 * kSecond;
constexpr int kRunLength = 3;

}  // namespace

ClockGuard::Verdict ClockGuard::Judge(Stamp time, Stamp newest, Stamp late_window) {
  const bool late = time < newest - late_window;
  if (newest == 0 || (!late && time <= newest + kLongestGap)) {
    *this = {};
    return Verdict::kInTime;
  }
  if (run_length == 0 || time < run_last - late_window || time > run_last + kLongestGap) {
    *this = {.run_first = time, .run_last = time};
  }
  run_last = std::max(run_last, time);
  run_length = std::min(run_length + 1, kRunLength);
  // Old stamps also come in bursts, when a driver flushes its queue, so they must last longer.
  const Stamp needed = late ? late_window : 0;
  if (run_length == kRunLength && run_last - run_first > needed) {
    *this = {};
    return Verdict::kClockJumped;
  }
  return late ? Verdict::kTooLate : Verdict::kTooEarly;
}

}  // namespace rumbo
