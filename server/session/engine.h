#pragma once

#include <memory>
#include <vector>

#include "server/session/kept_answers.h"
#include "server/session/ledger.h"
#include "server/session/navigator.h"

namespace rumbo::v1 {
class Batch;
class LocalizeResponse;
}  // namespace rumbo::v1

namespace rumbo::server {

// Applies a session's batches, each once and a slice at a time, answers them, and posts what comes
// of them. Not thread-safe.
class Engine {
 public:
  Engine(SessionStart& start, const Surroundings& around, Mailbox& mailbox, Bulletin& bulletin,
         Ledger& ledger, Logbook& logbook);

  // See Session::Apply.
  absl::StatusOr<Lane> Apply(const v1::Batch& batch, const absl::StatusOr<Destination>& to,
                             Lane lane, v1::LocalizeResponse& response);

  // For a caller other than the robot: lets it change the navigator, and posts the result.
  void Act(absl::FunctionRef<void(Navigator&)> act);

  bool is_mid_batch() const { return sequence_ > totals_.applied_sequence; }

  // With its filter's state yet to be encoded, which needs no lock.
  struct Saved {
    Snapshot snapshot;
    stored::Checkpoint checkpoint;
    LocalizerState state;
  };
  // While it `is_idle`, no more readings are waited for.
  Saved Save(bool is_idle);

 private:
  absl::Status Begin(const v1::Batch& batch, const absl::StatusOr<Destination>& to);
  absl::Status ApplyChange(const v1::Batch& batch, const absl::StatusOr<Destination>& to);
  Lane NeededLane() const;
  Lane ApplyReadings(const v1::Batch& batch, Lane lane);
  void ApplyReading(const v1::Reading& message, Clock::time_point& now);
  void Answer(const v1::Batch& batch, v1::LocalizeResponse& response);
  void Publish(bool is_urgent);

  const Surroundings& around_;
  Bulletin& bulletin_;
  Ledger& ledger_;
  Logbook& logbook_;
  Navigator navigator_;
  SessionInfo totals_;
  KeptAnswers kept_;
  bool is_timed_ = false;
  Clock::time_point slow_until_;
  // The batch in hand.
  std::uint64_t sequence_ = 0;
  int next_reading_ = 0;
  bool is_sent_again_ = false;
  bool any_applied_ = false;
  absl::Status refusal_;  // Of its change.
  std::vector<Estimate> estimates_;
  std::vector<ReadingNotice> notices_;
  PlacedScan new_scan_;
  std::size_t new_bytes_ = 0;
};

}  // namespace rumbo::server
