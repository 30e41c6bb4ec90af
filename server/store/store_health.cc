#include "server/store/store_health.h"

#include <spdlog/spdlog.h>

namespace rumbo::server {

void StoreHealth::Note(const absl::Status& status) {
  const std::scoped_lock lock(mutex_);
  metrics_.CountStoreWrite(status.ok());
  if (status.ok() && down_since_) {
    spdlog::info("the store is back after {:.1f} s", SecondsSince(*down_since_));
    down_since_.reset();
  } else if (!status.ok() && !down_since_) {
    spdlog::error("{}; robots are served, but nothing is saved", std::string(status.message()));
    down_since_ = Clock::now();
  }
}

double StoreHealth::seconds_down() const {
  const std::scoped_lock lock(mutex_);
  return down_since_ ? SecondsSince(*down_since_) : 0;
}

}  // namespace rumbo::server
