#include "server/session/feed_slot.h"

#include "absl/strings/str_cat.h"
#include "proto/types.h"

namespace rumbo::server {

absl::Status Superseded() { return absl::UnavailableError("a newer stream of this run took over"); }

void FeedSlot::Replace(const std::shared_ptr<Feed>& feed, const absl::Status& why) {
  std::unique_lock lock(mutex_);
  const std::shared_ptr<Feed> old = std::exchange(feed_, feed);
  if (feed) last_heard_ = Clock::now();
  was_stale_ = false;
  ledger_.NoteChange(/*is_urgent=*/true);
  lock.unlock();
  if (old) old->End(why);
}

bool FeedSlot::Remove(const Feed& feed) {
  const std::scoped_lock lock(mutex_);
  if (feed_.get() != &feed) return false;
  feed_.reset();
  ledger_.NoteChange(/*is_urgent=*/true);
  return true;
}

std::shared_ptr<Feed> FeedSlot::feed() const {
  const std::scoped_lock lock(mutex_);
  return feed_;
}

absl::Status FeedSlot::Admit(const Feed& feed, std::optional<int> readings) {
  const std::scoped_lock lock(mutex_);
  if (feed_.get() != &feed) return Superseded();
  if (readings && !allowance_.Take(*readings + 1)) {
    return absl::ResourceExhaustedError(
        absl::StrCat("readings come faster than the server's --max-reading-rate of ",
                     readings_per_s_, " a second"));
  }
  last_heard_ = Clock::now();
  return absl::OkStatus();
}

bool FeedSlot::State::is_stale() const { return is_connected && idle_s > kStaleS; }

FeedSlot::State FeedSlot::state() const {
  const std::scoped_lock lock(mutex_);
  return {feed_ != nullptr, SecondsSince(last_heard_), !feed_ && allowance_.is_low()};
}

bool FeedSlot::HasStalenessChanged() {
  const std::scoped_lock lock(mutex_);
  const bool is_stale = SecondsSince(last_heard_) > kStaleS;
  if (!feed_ || std::exchange(was_stale_, is_stale) == is_stale) return false;
  ledger_.NoteChange(/*is_urgent=*/true);
  return true;
}

}  // namespace rumbo::server
