#pragma once

#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "server/session/engine.h"
#include "server/session/feed_slot.h"

namespace rumbo::server {

// One robot's filter, and the count of what went into it. It outlives its streams. Each of its
// parts has one job and one lock. Thread-safe.
class Session {
 public:
  Session(SessionStart start, const Surroundings& around);

  const std::string& robot_id() const { return robot_id_; }
  const std::string& run_id() const { return run_id_; }

  // Makes `feed` the one stream that may apply batches, and ends the one before.
  void Attach(const std::shared_ptr<Feed>& feed) { slot_.Replace(feed, Superseded()); }
  void Detach(const Feed& feed, const absl::Status& why);
  // Null if there is none.
  std::shared_ptr<Feed> feed() const { return slot_.feed(); }
  // Ends the stream, if there is one.
  void Close(const absl::Status& why) { slot_.Replace(nullptr, why); }

  // Applies as much of a batch as suits the lane, and returns the lane for the rest. Once it is
  // done, `response` has the answer.
  absl::StatusOr<Lane> Apply(const Feed& feed, const v1::Batch& batch,
                             const absl::StatusOr<Destination>& to, Lane lane,
                             v1::LocalizeResponse& response);
  // Fills in the sequences, and asks for a checkpoint soon.
  void Poll(v1::LocalizeResponse& response);

  // For an operator. It waits for the slice in hand.
  void Act(absl::FunctionRef<void(Navigator&)> act);
  // About once a second. It reports a robot that has fallen silent, and takes its mail for it.
  void Tend();
  // Adds an event of this robot, at its latest pose.
  void Report(EventKind kind, std::string detail, std::string caller = "") const;

  SessionInfo Describe() const;
  OnMap on_map() const;
  const Bulletin& bulletin() const { return bulletin_; }
  Mailbox& mailbox() { return mailbox_; }
  Logbook& logbook() { return *logbook_; }
  Ledger& ledger() { return ledger_; }

  // Whether nothing would be lost by dropping it from memory.
  bool is_finished() const;
  // Nothing while it is in the middle of a batch; it then has one ready after that. Tell the ledger
  // once the write has held.
  std::optional<Snapshot> TakeSnapshot();

 private:
  // The caller holds the engine's mutex. A lock that it gives is let go of before the encoding.
  Snapshot MakeSnapshot(std::unique_lock<std::mutex>* lock);

  const std::string robot_id_;
  const std::string run_id_;
  EventLog& events_;
  Ledger ledger_;
  FeedSlot slot_;
  Bulletin bulletin_;
  Mailbox mailbox_;
  const std::shared_ptr<Logbook> logbook_;
  // A searching thread may hold this for long, so no serving thread waits for it then.
  std::mutex engine_mutex_;
  Engine engine_;
};

}  // namespace rumbo::server
