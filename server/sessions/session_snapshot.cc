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
          .urgent = urgent_ || unsaved_bytes_ > kMostUnsavedBytes,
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
  if (!filter_lock || sequence_ > totals_.applied_sequence) return std::nullopt;

  lock.lock();
  Snapshot snapshot = {{.robot_id = config_.robot_id,
                        .run_id = run_id_,
                        .fence = fence_,
                        .recording_bytes = options_.record_mb * kMebibyte},
                       totals_.applied_sequence,
                       changes_};
  snapshot_at_ = Clock::now();
  unsaved_bytes_ = 0;
  urgent_ = false;
  lock.unlock();
  stored::Checkpoint checkpoint = {config_,    run_id_, Describe(), "", localizer_.known_pose(),
                                   kept_.all()};
  const LocalizerState state = localizer_.Save();
  if (recorder_) snapshot.write.pieces = recorder_->Take();
  filter_lock.unlock();

  checkpoint.info.durable_sequence = snapshot.sequence;
  checkpoint.filter_state = EncodeState(state);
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
