#pragma once

#include <functional>
#include <mutex>
#include <thread>
#include <vector>

#include "server/site.h"

namespace rumbo::server {

// Watches how busy the server is, so that new robots cannot slow down those that it has.
// Thread-safe.
class Capacity {
 public:
  // `spare_cpu_s` gives the CPU time so far of work that yields to the rest.
  Capacity(Site& site, std::function<double()> spare_cpu_s);

  // Connecting costs more than serving, so in a burst the load overstates what the robots will
  // need. A robot then waits until it has settled: this returns false, and calls `retry` a little
  // later.
  absl::StatusOr<bool> Admit(double waited_s, Retry retry);

  // After it, no retry is called.
  void Stop() { thread_ = {}; }

 private:
  void Watch(const std::stop_token& stop);

  Site& site_;
  const std::function<double()> spare_cpu_s_;
  std::mutex mutex_;
  Clock::time_point admitted_;  // The last robot.
  std::vector<Retry> waiting_;
  // Over about the last second.
  double load_ = 0;
  double sessions_ = 0;
  std::jthread thread_;
};

}  // namespace rumbo::server
