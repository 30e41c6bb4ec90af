#pragma once

#include <algorithm>
#include <chrono>
#include <thread>

#include "core/base/stamp.h"

namespace rumbo::cli {

// Plays sensor time at a multiple of real time. A rate of zero never waits.
class Pacer {
 public:
  explicit Pacer(double rate) : rate_(rate) {}

  void WaitFor(Stamp stamp) {
    if (rate_ == 0 || stamp <= 0) return;
    const double step_s = ToSeconds(stamp - newest_);
    // A stray stamp, or a step of the clock, takes no time.
    if (newest_ == 0 || std::abs(step_s) > kLongestStepS) {
      newest_ = stamp;
    } else if (step_s > 0) {
      newest_ = stamp;
      played_s_ += step_s;
      std::this_thread::sleep_until(start_ + std::chrono::duration<double>(played_s_ / rate_));
    }
  }

 private:
  static constexpr double kLongestStepS = 10;

  double rate_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  Stamp newest_ = 0;
  double played_s_ = 0;
};

}  // namespace rumbo::cli
