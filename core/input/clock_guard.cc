#include "core/input/clock_guard.h"

#include <algorithm>
#include <variant>

namespace rumbo {
namespace {

// A longer silence of all sensors at once is taken for a step of the clock.
constexpr Stamp kLongestGap = 10 * kSecond;
constexpr int kRunLength = 3;

// The lidars, the sensors of fixes, and then one sensor for each kind of reading.
std::size_t SensorOf(const Reading& reading) {
  constexpr std::size_t kFirstKind = kMaxLidars + kMaxFixSensors;
  static_assert(kFirstKind + std::variant_size_v<decltype(Reading::data)> <=
                ClockGuard().sensor_times.size());
  if (const auto* scan = std::get_if<Scan>(&reading.data)) return scan->lidar;
  if (const auto* fix = std::get_if<Fix>(&reading.data)) return kMaxLidars + fix->sensor;
  return kFirstKind + reading.data.index();
}

}  // namespace

ClockGuard::Verdict ClockGuard::Judge(const Reading& reading, Stamp time, Stamp newest,
                                      Stamp late_window) {
  Stamp& sensor_time = sensor_times[SensorOf(reading)];
  const bool late = time < newest - late_window;
  if (newest == 0 || (!late && time <= newest + kLongestGap)) {
    run_first = run_last = run_length = 0;
    second_newest = std::max(second_newest, std::min(time, newest));
    sensor_time = std::max(sensor_time, time);
    return Verdict::kInTime;
  }

  // A sensor that was held up while the others went on is no evidence of a step. A new one may
  // start with a backlog too, but if it is far behind, it has another clock.
  const bool held_up = sensor_time == 0 ? time > newest - kLongestGap
                                        : sensor_time < std::min(time, second_newest - late_window);
  if (late && held_up) return Verdict::kTooLate;

  if (run_length == 0 || time < run_last - late_window || time > run_last + kLongestGap) {
    run_first = run_last = time;
    run_length = 0;
  }
  run_last = std::max(run_last, time);
  run_length = std::min(run_length + 1, kRunLength);
  // Old stamps also come in bursts, when a driver sends its queue again, so they must last longer.
  const Stamp needed = late ? late_window : 0;
  if (run_length == kRunLength && run_last - run_first > needed) {
    *this = {};
    sensor_time = time;
    return Verdict::kClockJumped;
  }
  return late ? Verdict::kTooLate : Verdict::kTooEarly;
}

}  // namespace rumbo
