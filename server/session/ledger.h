#pragma once

#include <memory>
#include <mutex>
#include <optional>
#include <utility>

#include "server/options.h"
#include "server/store/store.h"

namespace rumbo::server {

// A session, ready to be written.
struct Snapshot {
  Store::Write write;
  std::uint64_t sequence = 0;
  std::uint64_t changes = 0;
};

// How far the store is behind a session. Thread-safe.
class Ledger {
 public:
  explicit Ledger(std::uint64_t durable_sequence) : durable_sequence_(durable_sequence) {}

  struct Standing {
    std::uint64_t fence = 0;  // Zero until the store has granted a claim.
    bool is_urgent = false;   // Whether a checkpoint should not wait for its period.
    bool is_saved = false;
    double since_checkpoint_s = 0;
  };
  Standing standing() const {
    const std::scoped_lock lock(mutex_);
    return {fence_, is_urgent_ || ready_ || unsaved_bytes_ > kMostUnsavedBytes,
            changes_ == saved_changes_, SecondsSince(snapshot_at_)};
  }
  std::uint64_t durable_sequence() const {
    const std::scoped_lock lock(mutex_);
    return durable_sequence_;
  }

  void SetFence(std::uint64_t fence) {
    const std::scoped_lock lock(mutex_);
    fence_ = fence;
  }
  void NoteChange(bool is_urgent, std::size_t bytes = 0) {
    const std::scoped_lock lock(mutex_);
    ++changes_;
    is_urgent_ |= is_urgent;
    unsaved_bytes_ += bytes;
  }

  // A snapshot with its fence and number, and the number of the last that was saved.
  std::pair<Snapshot, std::uint64_t> Begin() {
    const std::scoped_lock lock(mutex_);
    snapshot_at_ = Clock::now();
    unsaved_bytes_ = 0;
    is_urgent_ = is_owed_ = false;
    return {{{.fence = fence_}, 0, changes_}, saved_changes_};
  }
  void Saved(const Snapshot& snapshot) {
    const std::scoped_lock lock(mutex_);
    durable_sequence_ = snapshot.sequence;
    saved_changes_ = snapshot.changes;
  }

  // A robot that sends flat out is hardly ever found between two batches. So the checkpointer
  // leaves a request, and the session makes one ready.
  void Owe() {
    const std::scoped_lock lock(mutex_);
    is_owed_ = true;
  }
  bool is_owed() const {
    const std::scoped_lock lock(mutex_);
    return is_owed_;
  }
  void PutReady(Snapshot snapshot) {
    const std::scoped_lock lock(mutex_);
    ready_ = std::make_unique<Snapshot>(std::move(snapshot));
  }
  std::optional<Snapshot> TakeReady() {
    const std::scoped_lock lock(mutex_);
    if (!ready_) return std::nullopt;
    ready_->write.fence = fence_;
    return std::move(*std::exchange(ready_, nullptr));
  }

 private:
  // So that a robot which sends fast need not keep a whole period's readings.
  static constexpr std::size_t kMostUnsavedBytes = kMebibyte;

  mutable std::mutex mutex_;
  std::uint64_t fence_ = 0;
  std::uint64_t changes_ = 1;
  std::uint64_t saved_changes_ = 0;
  std::uint64_t durable_sequence_;
  std::size_t unsaved_bytes_ = 0;
  bool is_urgent_ = true;
  bool is_owed_ = false;
  std::unique_ptr<Snapshot> ready_;
  Clock::time_point snapshot_at_ = Clock::now();
};

}  // namespace rumbo::server
