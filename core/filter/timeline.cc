#include "core/filter/timeline.h"

#include <algorithm>
#include <tuple>
#include <utility>

namespace rumbo {
namespace {

// A snapshot follows every scan or sighting, so that no match is repeated for a reading that comes
// after it, and otherwise this many of the cheap readings.
constexpr std::size_t kSnapshotSpacing = 12;

// Bounds the memory, and the work for one late reading, whatever the stamps are.
constexpr std::size_t kMaxEntries = 4096;
constexpr std::size_t kMaxScans = 256;

// Readings of one time and kind are told apart by their lidar, or by what they sighted first.
auto OrderOf(const Reading& reading, Stamp time) {
  double source = 0;
  if (const auto* scan = std::get_if<Scan>(&reading.data)) source = scan->lidar;
  if (const auto* seen = std::get_if<Sightings>(&reading.data); seen && !seen->sightings.empty()) {
    source = seen->sightings.front().bearing_rad;
  }
  return std::tuple(time, reading.kind(), source);
}

template <typename T>
T TakeLast(std::vector<T>& spares) {
  if (spares.empty()) return T();
  T last = std::move(spares.back());
  spares.pop_back();
  return last;
}

}  // namespace

Timeline::Timeline(Tracker tracker, const TrackerState& start, Stamp window)
    : tracker_(std::move(tracker)), window_(window), present_(start) {}

std::optional<Notice> Timeline::Insert(const Reading& reading, Stamp time) {
  const auto order = OrderOf(reading, time);
  const auto order_at = [this](std::size_t i) {
    return OrderOf(entries_[i].reading, entries_[i].time);
  };
  std::size_t place = entries_.size();
  while (place > 0 && order < order_at(place - 1)) --place;
  if (place > 0 && order == order_at(place - 1)) {
    return Notice{NoticeReason::kDuplicate, "this sensor already sent a reading for this time"};
  }
  if (time < oldest().time) {
    return Notice{NoticeReason::kTooLate, "stamp_ns is from before the pose was last set"};
  }
  if (IsFull(reading, time)) {
    return Notice{NoticeReason::kOverLimit, "over 4096 readings or 256 scans in the late window"};
  }

  std::size_t first = place;
  if (place < entries_.size()) {
    while (!entries_[first].before) --first;
    present_ = *entries_[first].before;
  }
  entries_.insert(entries_.begin() + static_cast<std::ptrdiff_t>(place), {time, Copy(reading), {}});
  std::optional<Notice> notice;
  for (std::size_t i = first; i < entries_.size(); ++i) {
    UpdateSnapshot(i);
    const auto result = tracker_.Apply(entries_[i].reading, entries_[i].time, present_);
    if (i == place) notice = result;
  }

  // Keep the last snapshot that is older than anything which can still arrive.
  std::size_t expired = 0;
  for (std::size_t i = 1; i < entries_.size() && entries_[i - 1].time < present_.time - window_;
       ++i) {
    if (entries_[i].before) expired = i;
  }
  Forget(expired);
  return notice;
}

void Timeline::Restart(const TrackerState& state) {
  present_ = state;
  Forget(entries_.size());
}

const TrackerState& Timeline::oldest() const {
  return entries_.empty() ? present_ : *entries_.front().before;
}

std::vector<Reading> Timeline::readings() const {
  std::vector<Reading> readings;
  readings.reserve(entries_.size());
  for (const Entry& entry : entries_) readings.push_back(entry.reading);
  return readings;
}

bool Timeline::IsFull(const Reading& reading, Stamp time) const {
  // A reading that moves time on past the oldest ones makes room for itself.
  if (entries_.size() < kMaxScans ||
      (time > present_.time && time - entries_[kSnapshotSpacing].time > window_)) {
    return false;
  }
  const auto is_scan = [](const Entry& entry) {
    return entry.reading.kind() >= ReadingKind::kScan;
  };
  return entries_.size() >= kMaxEntries ||
         (reading.kind() >= ReadingKind::kScan &&
          std::cmp_greater_equal(std::ranges::count_if(entries_, is_scan), kMaxScans));
}

Reading Timeline::Copy(const Reading& reading) {
  if (reading.kind() != ReadingKind::kScan) return reading;
  Reading copy = {.data = Scan{.ranges_m = TakeLast(spare_ranges_)}};
  copy = reading;  // Assignment reuses the spare buffer.
  return copy;
}

void Timeline::UpdateSnapshot(std::size_t index) {
  std::size_t gap = 1;
  while (gap <= index && gap < kSnapshotSpacing && !entries_[index - gap].before) ++gap;
  const bool wanted = index == 0 || gap == kSnapshotSpacing ||
                      entries_[index - 1].reading.kind() >= ReadingKind::kScan;
  std::unique_ptr<TrackerState>& snapshot = entries_[index].before;
  if (wanted) {
    if (!snapshot) snapshot = TakeLast(spare_snapshots_);
    if (!snapshot) snapshot = std::make_unique<TrackerState>();
    *snapshot = present_;
  } else if (snapshot) {
    spare_snapshots_.push_back(std::move(snapshot));
  }
}

void Timeline::Forget(std::size_t count) {
  const auto end = entries_.begin() + static_cast<std::ptrdiff_t>(count);
  for (auto entry = entries_.begin(); entry != end; ++entry) {
    if (entry->before) spare_snapshots_.push_back(std::move(entry->before));
    if (auto* scan = std::get_if<Scan>(&entry->reading.data)) {
      spare_ranges_.push_back(std::move(scan->ranges_m));
    }
  }
  entries_.erase(entries_.begin(), end);
}

}  // namespace rumbo
