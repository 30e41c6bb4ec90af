#include "core/filter/timeline.h"

#include <algorithm>
#include <array>
#include <tuple>
#include <utility>

#include "core/base/prefetch.h"

namespace rumbo {
namespace {

// A snapshot follows every scan or sighting, so that a late reading that belongs after it does not
// repeat its match. Otherwise there is one after this many readings.
constexpr std::size_t kSnapshotSpacing = 24;

// Bounds the memory, and the work for one late reading, whatever the stamps are.
constexpr std::size_t kMaxEntries = 4096;
constexpr std::size_t kMaxScans = 256;
constexpr std::size_t kSpares = 16;

// Of readings that share a time, the motion up to it comes first, and what was seen there last.
int Precedence(ReadingKind kind) {
  static constexpr std::array kFirstToLast = {ReadingKind::kEmpty,
                                              ReadingKind::kImu,
                                              ReadingKind::kEncoders,
                                              ReadingKind::kOdometryPose,
                                              ReadingKind::kOdometryVelocity,
                                              ReadingKind::kPoseReset,
                                              ReadingKind::kFix,
                                              ReadingKind::kScan,
                                              ReadingKind::kSightings};
  static_assert(kFirstToLast.size() == std::variant_size_v<decltype(Reading::data)>);
  return static_cast<int>(std::ranges::find(kFirstToLast, kind) - kFirstToLast.begin());
}

// Readings of one time and kind are told apart by their sensor, or by what they sighted first.
auto OrderOf(const Reading& reading) {
  double source = 0;
  if (const auto* scan = std::get_if<Scan>(&reading.data)) source = scan->lidar;
  if (const auto* fix = std::get_if<Fix>(&reading.data)) source = fix->sensor;
  if (const auto* seen = std::get_if<Sightings>(&reading.data); seen && !seen->sightings.empty()) {
    source = seen->sightings.front().bearing_rad;
  }
  return std::tuple(Precedence(reading.kind()), source);
}

// Buffers that are out of use. All filters that run on a thread share them, so that none holds its
// own.
template <typename T>
std::vector<T>& Spares() {
  static thread_local std::vector<T> spares;
  spares.reserve(kSpares);
  return spares;
}

template <typename T>
T TakeSpare() {
  std::vector<T>& spares = Spares<T>();
  if (spares.empty()) return T();
  T last = std::move(spares.back());
  spares.pop_back();
  return last;
}

template <typename T>
void KeepSpare(T buffer) {
  if (Spares<T>().size() < kSpares) Spares<T>().push_back(std::move(buffer));
}

}  // namespace

Timeline::Timeline(Tracker tracker, const TrackerState& start, Stamp window)
    : tracker_(std::move(tracker)), window_(window), present_(start) {}

std::optional<Notice> Timeline::Insert(const Reading& reading, Stamp time) {
  std::size_t place = entries_.size();
  for (; place > 0 && time <= entries_[place - 1].time; --place) {
    const Entry& before = entries_[place - 1];
    if (time < before.time) continue;
    const auto order = OrderOf(reading) <=> OrderOf(before.reading);
    if (order == 0)
      return Notice{NoticeReason::kDuplicate, "this sensor already sent a reading for this time"};
    if (order > 0) break;
  }
  if (time < oldest().time) {
    return Notice{NoticeReason::kTooLate, "stamp_ns is from before the pose was last set"};
  }
  if (IsFull(reading, time)) {
    return Notice{NoticeReason::kOverLimit, "over 4096 readings or 256 scans in the late window"};
  }

  std::size_t first = FirstAffected(reading, time, place);
  if (first < entries_.size()) {
    while (!entries_[first].before) --first;
    present_ = *entries_[first].before;
  }
  Entry& entry = entries_.Insert(place);
  entry.time = time;
  if (reading.kind() == ReadingKind::kScan) entry.reading.data = TakeSpare<Scan>();
  entry.reading = reading;  // Assignment reuses the spare buffers.
  std::optional<Notice> notice;
  for (std::size_t i = first; i < entries_.size(); ++i) {
    const std::optional<Notice> result = Run(i);
    if (i == place) notice = result;
  }
  Expire();
  return notice;
}

// That is `place`, or an earlier entry that awaits this reading.
std::size_t Timeline::FirstAffected(const Reading& reading, Stamp time, std::size_t place) const {
  std::size_t first = place;
  if (reading.role() != ReadingRole::kWheels) return first;
  for (std::size_t i = place; i > 0; --i) {
    const Entry& earlier = entries_[i - 1];
    if (earlier.reading.kind() == reading.kind()) break;
    if (earlier.awaited == reading.kind() && time <= earlier.open_until) first = i - 1;
  }
  return first;
}

std::optional<Notice> Timeline::Run(std::size_t index) {
  UpdateSnapshot(index);
  Entry& entry = entries_[index];
  entry.awaited = ReadingKind::kEmpty;
  entry.open_until = entry.time;
  const Reading* next_wheels = nullptr;
  if (tracker_.AwaitsWheels(entry.reading, entry.time, present_)) {
    const Reading& last_wheels = present_.estimator.predictor.wheels.last;
    entry.awaited = last_wheels.kind();
    entry.open_until = last_wheels.stamp + kSensorTimeout;
    for (std::size_t i = index + 1; i < entries_.size(); ++i) {
      const Entry& later = entries_[i];
      if (later.time > entry.open_until || later.reading.kind() != entry.awaited) continue;
      next_wheels = &later.reading;
      entry.open_until = later.time;
      break;
    }
  }
  return tracker_.Apply(entry.reading, entry.time, next_wheels, present_);
}

// Keeps the last snapshot that is older than anything which a reading can still affect.
void Timeline::Expire() {
  std::size_t expired = 0;
  for (std::size_t i = 1;
       i < entries_.size() && entries_[i - 1].open_until < present_.time - window_; ++i) {
    if (entries_[i].before) expired = i;
  }
  Forget(expired);
}

void Timeline::Restart(const TrackerState& state) {
  present_ = state;
  Forget(entries_.size());
}

const TrackerState& Timeline::oldest() const {
  return entries_.empty() ? present_ : *entries_[0].before;
}

std::vector<Reading> Timeline::readings() const {
  std::vector<Reading> readings;
  readings.reserve(entries_.size());
  for (std::size_t i = 0; i < entries_.size(); ++i) readings.push_back(entries_[i].reading);
  return readings;
}

bool Timeline::IsFull(const Reading& reading, Stamp time) const {
  if (entries_.size() < kMaxScans) return false;
  // A reading that moves time on past the oldest ones makes room for itself.
  bool makes_room = time > present_.time;
  for (std::size_t i = 0; i <= kSnapshotSpacing; ++i)
    makes_room &= time - entries_[i].open_until > window_;
  if (makes_room) return false;
  std::size_t scans = 0;
  for (std::size_t i = 0; reading.is_observation() && i < entries_.size(); ++i)
    scans += entries_[i].reading.is_observation() ? 1 : 0;
  return entries_.size() >= kMaxEntries || scans >= kMaxScans;
}

void Timeline::UpdateSnapshot(std::size_t index) {
  std::size_t gap = 1;
  while (gap <= index && gap < kSnapshotSpacing && !entries_[index - gap].before) ++gap;
  const bool wanted =
      index == 0 || gap == kSnapshotSpacing || entries_[index - 1].reading.is_observation();
  std::unique_ptr<TrackerState>& snapshot = entries_[index].before;
  if (wanted) {
    if (!snapshot) snapshot = TakeSpare<std::unique_ptr<TrackerState>>();
    if (!snapshot) snapshot = std::make_unique<TrackerState>();
    *snapshot = present_;
  } else if (snapshot) {
    KeepSpare(std::move(snapshot));
  }
}

void Timeline::Forget(std::size_t count) {
  for (std::size_t i = 0; i < count; ++i) {
    Entry& entry = entries_.PopFront();
    if (entry.before) KeepSpare(std::move(entry.before));
    if (auto* scan = std::get_if<Scan>(&entry.reading.data)) KeepSpare(std::move(*scan));
  }
}

void Timeline::Prefetch() const {
  const auto each = [](const auto&... parts) { (rumbo::Prefetch(parts), ...); };
  each(tracker_.robot().lidars, present_.sensors.masks, present_.sensors.repeats,
       present_.sensors.range_noises, present_.monitor.testimonies,
       present_.estimator.steady.errors);
  // The newest entries, the free places, and the oldest entries.
  const std::size_t near = std::min(kSnapshotSpacing * 2 / 3, entries_.size());
  const std::size_t end = std::min(entries_.size() + near, entries_.capacity());
  for (std::size_t i = entries_.size() - near; i < end; ++i) each(entries_[i]);
  for (std::size_t i = 0; i < near; ++i) each(entries_[i]);
  // The oldest snapshot is soon written over.
  if (near > 0) each(*entries_[0].before);
}

}  // namespace rumbo
