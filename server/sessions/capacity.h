#pragma once

#include <functional>
#include <mutex>
#include <thread>

#include "server/sessions/site.h"

namespace rumbo::server {

// Watches how busy the server is, so that new robots cannot slow down those that it has.
// Thread-safe.
class Capacity {
 public:
  // `spare_cpu_s` gives the CPU time so far of work that yields to the rest.
  Capacity(Site& site, std::function<double()> spare_cpu_s);

  absl::Status Admit() const;

 private:
  void Watch(const std::stop_token& stop);

  Site& site_;
  const std::function<double()> spare_cpu_s_;
  mutable std::mutex mutex_;
  // Over about the last second.
  double load_ = 0;
  double sessions_ = 0;
  std::jthread thread_;
};

}  // namespace rumbo::server
