#include "server/maps/map_memory.h"

#include <malloc.h>

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"
#include "core/map/prepared_map.h"
#include "server/options.h"

namespace rumbo::server {
namespace {

// A map that could not be loaded is not tried again for every robot that asks.
constexpr double kFailureLastsS = 3;

absl::Status MapIsLoading() { return absl::UnavailableError("the map is being loaded"); }

// The most that it takes while its tables are built.
std::size_t BytesOf(const Map& map) {
  std::size_t bytes = 256 * map.landmarks.size();
  if (!map.grid) return bytes;
  const OccupancyGrid& grid = *map.grid;
  // The distance field has a margin, and the search's cells are 0.1 m where the grid's are smaller.
  const double cells = (grid.width + 128.0) * (grid.height + 128.0);
  bytes +=
      static_cast<std::size_t>(cells * (8 + 3.5 * std::min(1.0, Square(grid.resolution_m / 0.1))));
  // Each cell on the surface of a wall has an entry in a hash table.
  for (std::size_t i = grid.width; i < grid.cells.size(); ++i) {
    const bool is_wall = grid.cells[i] == Cell::kOccupied;
    if (is_wall != (grid.cells[i - 1] == Cell::kOccupied) ||
        is_wall != (grid.cells[i - grid.width] == Cell::kOccupied))
      bytes += 64;
  }
  return bytes;
}

}  // namespace

bool IsMapLoading(const absl::Status& status) { return !status.ok() && status == MapIsLoading(); }

absl::Status MapMemory::CheckFits(const Map& map) const {
  const std::size_t bytes = BytesOf(map);
  return bytes <= budget_bytes_ ? absl::OkStatus() : OverBudget(bytes, 0);
}

absl::Status MapMemory::OverBudget(std::size_t bytes, std::size_t taken) const {
  return absl::ResourceExhaustedError(absl::StrCat(
      "the map needs ", bytes / kMebibyte + 1, " MiB, and the server's --max-maps-mb is ",
      budget_bytes_ / kMebibyte,
      taken == 0 ? "" : absl::StrCat(", of which maps in use take ", taken / kMebibyte)));
}

absl::StatusOr<MapMemory::Prepared> MapMemory::Get(const std::string& key, Source source,
                                                   const Retry& retry) {
  std::unique_lock lock(mutex_);
  std::shared_ptr<Slot>& entry = slots_[key];
  if (!entry || (!entry->is_loading && !entry->map.ok() &&
                 (!retry || SecondsSince(entry->used) > kFailureLastsS))) {
    entry = std::make_shared<Slot>();
    loaders_.Post([this, source = std::move(source), slot = entry] { Load(source, *slot); });
  }
  const std::shared_ptr<Slot> slot = entry;
  if (slot->is_loading && retry) {
    slot->waiting.push_back(retry);
    return MapIsLoading();
  }
  loaded_.wait(lock, [&] { return !slot->is_loading || is_stopped_; });
  if (slot->is_loading) return absl::UnavailableError("the server is stopping");
  if (slot->map.ok()) slot->used = Clock::now();
  return slot->map;
}

void MapMemory::Stop() {
  loaders_.Stop();
  const std::scoped_lock lock(mutex_);
  is_stopped_ = true;
  loaded_.notify_all();
}

MapMemory::Prepared MapMemory::InUse(const std::string& key) {
  const std::scoped_lock lock(mutex_);
  const auto found = slots_.find(key);
  return found == slots_.end() || found->second->is_idle() ? nullptr
                                                           : found->second->map.value_or(nullptr);
}

void MapMemory::Load(const Source& source, Slot& slot) {
  absl::StatusOr<Prepared> map;
  try {
    map = Build(source, slot);
  } catch (const std::bad_alloc&) {
    map = absl::ResourceExhaustedError("the server has too little memory for the map");
  }
  malloc_trim(0);
  std::unique_lock lock(mutex_);
  if (!map.ok()) slot.bytes = 0;
  slot.map = std::move(map);
  slot.is_loading = false;
  slot.used = Clock::now();
  loaded_.notify_all();
  const std::vector<Retry> waiting = std::exchange(slot.waiting, {});
  lock.unlock();
  for (const Retry& retry : waiting) retry();
}

absl::StatusOr<MapMemory::Prepared> MapMemory::Build(const Source& source, Slot& slot) {
  RUMBO_ASSIGN_OR_RETURN(Map map, source());
  RUMBO_RETURN_IF_ERROR(Reserve(BytesOf(map), slot));
  return std::make_shared<const PreparedMap>(std::move(map));
}

absl::Status MapMemory::Reserve(std::size_t bytes, Slot& slot) {
  const std::scoped_lock lock(mutex_);
  std::size_t taken = 0;
  std::size_t in_use = 0;
  std::multimap<Clock::time_point, std::string> idle;
  for (const auto& [key, other] : slots_) {
    taken += other->bytes;
    if (other->is_idle()) {
      idle.emplace(other->used, key);
    } else {
      in_use += other->bytes;
    }
  }
  if (in_use + bytes > budget_bytes_) return OverBudget(bytes, in_use);
  for (auto next = idle.begin(); taken + bytes > budget_bytes_; ++next)
    taken -= slots_.extract(next->second).mapped()->bytes;
  slot.bytes = bytes;
  return absl::OkStatus();
}

std::size_t MapMemory::DropUnused(double idle_s) {
  std::vector<std::shared_ptr<Slot>> dropped;  // Freed without the lock.
  const std::scoped_lock lock(mutex_);
  std::size_t bytes = 0;
  for (auto entry = slots_.begin(); entry != slots_.end();) {
    Slot& slot = *entry->second;
    if (!slot.is_idle()) slot.used = Clock::now();
    if (slot.is_idle() && SecondsSince(slot.used) > idle_s) {
      dropped.push_back(std::move(slots_.extract(entry++).mapped()));
    } else {
      bytes += slot.bytes;
      ++entry;
    }
  }
  return bytes;
}

}  // namespace rumbo::server
