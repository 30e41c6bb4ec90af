#include "server/fleet/capacity.h"

#include <algorithm>
#include <cmath>
#include <ctime>
#include <utility>

#include "absl/strings/str_cat.h"
#include "server/machine.h"

namespace rumbo::server {
namespace {

constexpr double kTickS = 0.1;
constexpr double kSmoothing = 0.15;
constexpr double kSettleS = 2;
constexpr double kLongestWaitS = 8;
// A few robots may be replays, whose load says nothing of the next one's.
constexpr double kFewestForAForecast = 200;

}  // namespace

Capacity::Capacity(Site& site, std::function<double()> spare_cpu_s)
    : site_(site),
      spare_cpu_s_(std::move(spare_cpu_s)),
      thread_([this](const std::stop_token& stop) { Watch(stop); }) {}

void Capacity::Watch(const std::stop_token& stop) {
  const double cores = Cores();
  const auto used_s = [this] {
    return static_cast<double>(std::clock()) / CLOCKS_PER_SEC - spare_cpu_s_();
  };
  // With room for one robot, none ever waits for this.
  const double tick_s = site_.options.max_sessions > 1 ? kTickS : 1;
  double before_s = used_s();
  for (Clock::time_point before = Clock::now(); SleepUnlessStopped(stop, tick_s);) {
    const double now_s = used_s();
    const double load = (now_s - std::exchange(before_s, now_s)) / SecondsSince(before) / cores;
    before = Clock::now();
    std::unique_lock lock(mutex_);
    load_ += kSmoothing * (load - load_);
    sessions_ += kSmoothing * (static_cast<double>(site_.sessions.size()) - sessions_);
    site_.metrics.SetLoad(load_);
    const std::vector<Retry> waiting = std::exchange(waiting_, {});
    lock.unlock();
    for (const Retry& retry : waiting) retry();
  }
}

absl::StatusOr<bool> Capacity::Admit(double waited_s, Retry retry) {
  const auto sessions = static_cast<double>(site_.sessions.size());
  const std::scoped_lock lock(mutex_);
  // Robots that have only just come are not in the load yet. It grows about as the root of their
  // number, since a busier server handles more batches each time that it wakes.
  const double expected =
      load_ * std::sqrt(std::max(1.0, sessions / std::max(sessions_, kFewestForAForecast)));
  if (expected <= site_.options.max_load || sessions == 0) {
    admitted_ = Clock::now();
    return true;
  }
  if (SecondsSince(admitted_) < kSettleS && waited_s < kLongestWaitS) {
    waiting_.push_back(std::move(retry));
    return false;
  }
  site_.metrics.CountLoadRefusal();
  return absl::ResourceExhaustedError(
      absl::StrCat("the server's CPU is at its --max-load of ", site_.options.max_load));
}

}  // namespace rumbo::server
