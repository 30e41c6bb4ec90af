#pragma once

#include <condition_variable>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/map/map.h"
#include "server/clock.h"
#include "server/worker_pool.h"

namespace rumbo {
struct PreparedMap;
}

namespace rumbo::server {

// For a caller that must not wait for a map. It gets an error that IsMapLoading instead, and this
// is called, once and from another thread, when it should ask again.
using Retry = std::function<void()>;
bool IsMapLoading(const absl::Status& status);

// The maps that are in memory with their tables, within a budget. Each is built once, on a thread
// of its own. Those that nobody holds make room for others, the longest unused first. Thread-safe.
class MapMemory {
 public:
  using Prepared = std::shared_ptr<const PreparedMap>;
  using Source = std::function<absl::StatusOr<Map>()>;

  explicit MapMemory(std::size_t budget_bytes) : budget_bytes_(budget_bytes) {}

  // Whether it could ever fit. Its geometry is enough for a first answer.
  absl::Status CheckFits(const Map& map) const;

  // `key` stands for the content, which `source` gives if it is not here.
  absl::StatusOr<Prepared> Get(const std::string& key, Source source, const Retry& retry = nullptr);
  // Null unless it is here, and someone holds it.
  Prepared InUse(const std::string& key);

  // Call it every second or so. Returns the bytes that remain.
  std::size_t DropUnused(double idle_s);

  // Waits for the loads in hand. After it no Retry is called, and nobody waits for a map.
  void Stop();

 private:
  struct Slot {
    bool is_loading = true;
    absl::StatusOr<Prepared> map;
    std::size_t bytes = 0;
    Clock::time_point used;  // Or when it failed.
    std::vector<Retry> waiting;

    bool is_idle() const { return !is_loading && (!map.ok() || map->use_count() == 1); }
  };

  void Load(const Source& source, Slot& slot);
  absl::StatusOr<Prepared> Build(const Source& source, Slot& slot);
  absl::Status Reserve(std::size_t bytes, Slot& slot);
  absl::Status OverBudget(std::size_t bytes, std::size_t taken) const;

  const std::size_t budget_bytes_;
  std::mutex mutex_;
  bool is_stopped_ = false;
  std::condition_variable loaded_;
  std::map<std::string, std::shared_ptr<Slot>> slots_;
  WorkerPool loaders_ = WorkerPool("rumbo-load", 16, 5, /*grows=*/true);
};

}  // namespace rumbo::server
