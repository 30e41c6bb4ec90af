#pragma once

#include <algorithm>

#include "server/clock.h"

namespace rumbo::server {

// A token bucket of readings. It holds a minute's worth, so that a robot can catch up after an
// outage.
class Allowance {
 public:
  explicit Allowance(double per_s) : per_s_(per_s), left_(most()) {}

  // A batch may overdraw it, so that none is too large ever to pass.
  bool Take(int readings) {
    left_ = left();
    taken_ = Clock::now();
    if (left_ < 0) return false;
    left_ -= readings;
    return true;
  }

  bool is_low() const { return left() < most() / 2; }

 private:
  double most() const { return 60 * per_s_; }
  double left() const { return std::min(most(), left_ + per_s_ * SecondsSince(taken_)); }

  double per_s_;
  double left_;
  Clock::time_point taken_ = Clock::now();
};

}  // namespace rumbo::server
