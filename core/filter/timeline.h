#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <vector>

#include "core/base/ring.h"
#include "core/filter/tracker.h"

namespace rumbo {

// The recent readings in time order, with snapshots of the filter between them. A late reading is
// put in its place, and only what follows the snapshot before it is run again. So is a scan that
// had to coast far, once the wheel reading after it is there. Buffers are reused, so a steady
// stream allocates nothing.
class Timeline {
 public:
  Timeline(Tracker tracker, const TrackerState& start, Stamp window);

  // `time` is the completion time of a reading that is sound and inside the window.
  std::optional<Notice> Insert(const Reading& reading, Stamp time);

  // Loads what the next readings will touch into the cache, apart from this object itself.
  void Prefetch() const;

  // Drops the history, and goes on from `state`.
  void Restart(const TrackerState& state);

  Tracker& tracker() { return tracker_; }
  const Tracker& tracker() const { return tracker_; }
  const TrackerState& present() const { return present_; }

  // Inserting `readings()` into a timeline started from `oldest()` rebuilds this one.
  const TrackerState& oldest() const;
  std::vector<Reading> readings() const;

 private:
  struct Entry {
    Stamp time = 0;
    Reading reading;
    std::unique_ptr<TrackerState> before;  // The first entry always has a snapshot.
    // The kind of the wheel reading that it awaits, if any, and up to when one would be its next.
    ReadingKind awaited = ReadingKind::kEmpty;
    Stamp open_until = 0;
  };

  std::size_t FirstAffected(const Reading& reading, Stamp time, std::size_t place) const;
  std::optional<Notice> Run(std::size_t index);
  void Expire();
  bool IsFull(const Reading& reading, Stamp time) const;
  void UpdateSnapshot(std::size_t index);
  void Forget(std::size_t count);

  Tracker tracker_;
  Stamp window_;
  TrackerState present_;
  Ring<Entry> entries_;
};

}  // namespace rumbo
