// The side of a session that faces the store.

#include <algorithm>
#include <utility>

#include "proto/stored/filter_state.h"
#include "server/sessions/session.h"

namespace rumbo::server {
namespace {

// So that a robot which sends fast need not keep a whole period's readings.
constexpr std::size_t kMostUnsavedBytes = kMebibyte;

}  // namespace

Session::Standing Session::standing() const {
  const std::scoped_lock lock(mutex_);
  return {.fence = fence_,
          .connected = feed_ != nullptr,
          .urgent = urgent_ || ready_snapshot_ || unsaved_bytes_ > kMostUnsavedBytes,
          // Half a batch cannot be saved, and its robot still has it. A robot that floods must not
          // get a new allowance by hanging up.
          .finished = !feed_ && (changes_ == saved_changes_ || mid_batch_) && !allowance_.is_low(),
          .since_checkpoint_s = SecondsSince(snapshot_at_)};
}

void Session::SetFence(std::uint64_t fence) {
  const std::scoped_lock lock(mutex_);
  fence_ = fence;
}

std::optional<Session::Snapshot> Session::TakeSnapshot() {
  std::unique_lock lock(mutex_);
  const bool may_wait = lane_ == Lane::kServing || !feed_;
  lock.unlock();
  std::unique_lock filter_lock(filter_mutex_, std::try_to_lock);
  if (!filter_lock && may_wait) filter_lock.lock();
  lock.lock();
  if (const std::unique_ptr<Snapshot> ready = std::move(ready_snapshot_)) {
    ready->write.fence = fence_;
    return std::move(*ready);
  }
  owes_snapshot_ = !filter_lock || mid_batch_;
  if (owes_snapshot_) return std::nullopt;
  lock.unlock();
  return MakeSnapshot(&filter_lock);
}

// The caller holds the filter's mutex. A lock that it gives is let go of before the encoding.
Session::Snapshot Session::MakeSnapshot(std::unique_lock<std::mutex>* filter_lock) {
  std::unique_lock lock(mutex_);
  Snapshot snapshot = {{.robot_id = config_.robot_id,
                        .run_id = run_id_,
                        .fence = fence_,
                        .recording_bytes = options_.record_mb * kMebibyte},
                       totals_.applied_sequence,
                       changes_};
  const std::uint64_t saved_changes = saved_changes_;
  snapshot_at_ = Clock::now();
  unsaved_bytes_ = 0;
  urgent_ = owes_snapshot_ = false;
  lock.unlock();
  stored::Checkpoint checkpoint = {
      config_,    run_id_, Describe(), "", drive_ ? std::nullopt : localizer_.known_pose(),
      kept_.all()};
  const LocalizerState state = localizer_.Save();
  if (recorder_) snapshot.write.pieces = recorder_->Take();
  if (drive_) drive_->HandOver(edits_);
  const auto drive = drive_ ? std::optional(drive_->Save()) : std::nullopt;
  snapshot.write.edits = edits_.ForSnapshot(snapshot.changes, saved_changes);
  if (filter_lock != nullptr) filter_lock->unlock();

  checkpoint.info.durable_sequence = snapshot.sequence;
  checkpoint.filter_state = EncodeState(state);
  if (drive) checkpoint.drive = stored::EncodeDrive(*drive);
  snapshot.write.summary = stored::EncodeSummary({checkpoint.info, UnixSeconds()});
  snapshot.write.checkpoint = stored::EncodeCheckpoint(std::move(checkpoint));
  return snapshot;
}

void Session::Saved(const Snapshot& snapshot) {
  const std::scoped_lock lock(mutex_);
  durable_sequence_ = snapshot.sequence;
  saved_changes_ = snapshot.changes;
}

}  // namespace rumbo::server
