#include "server/session/session.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"
#include "proto/stored/filter_state.h"
#include "rumbo/v1/localization_service.pb.h"

namespace rumbo::server {
namespace {

// A robot that has sent nothing for this long is not waited for, to move to a new version.
constexpr double kIdleS = 0.5;

}  // namespace

Session::Session(SessionStart start, const Surroundings& around)
    : robot_id_(start.origin.config.robot_id),
      run_id_(std::move(start.origin.run_id)),
      events_(around.events),
      ledger_(start.origin.info.applied_sequence),
      slot_(ledger_, around.options.max_reading_rate),
      logbook_(around.logbooks.Open(robot_id_)),
      engine_(start, around, mailbox_, bulletin_, ledger_, *logbook_) {}

void Session::Detach(const Feed& feed, const absl::Status& why) {
  if (slot_.Remove(feed))
    Report(EventKind::kGone, why.ok() ? "the robot hung up" : std::string(why.message()));
}

absl::StatusOr<Lane> Session::Apply(const Feed& feed, const v1::Batch& batch,
                                    const absl::StatusOr<Destination>& to, Lane lane,
                                    v1::LocalizeResponse& response) {
  if (batch.sequence() == 0) return absl::InvalidArgumentError("batch.sequence must start at 1");
  if (batch.readings_size() > kMaxBatchReadings) {
    return absl::ResourceExhaustedError(absl::StrCat("batch.readings has ", batch.readings_size(),
                                                     " entries; the limit is ", kMaxBatchReadings));
  }
  RUMBO_RETURN_IF_ERROR(slot_.Admit(
      feed, lane == Lane::kServing ? std::optional(batch.readings_size()) : std::nullopt));
  if (const Lane needed = bulletin_.lane(); needed != Lane::kServing && needed != lane)
    return needed;
  const std::scoped_lock lock(engine_mutex_);
  RUMBO_ASSIGN_OR_RETURN(const Lane next, engine_.Apply(batch, to, lane, response));
  response.set_durable_sequence(ledger_.durable_sequence());
  if (next == Lane::kDone && lane != Lane::kServing && !engine_.is_mid_batch() && ledger_.is_owed())
    ledger_.PutReady(MakeSnapshot(nullptr));
  return next;
}

void Session::Poll(v1::LocalizeResponse& response) {
  response.set_durable_sequence(ledger_.durable_sequence());
  response.set_applied_sequence(bulletin_.applied_sequence());
  if (response.durable_sequence() < response.applied_sequence())
    ledger_.NoteChange(/*is_urgent=*/true);
}

void Session::Act(absl::FunctionRef<void(Navigator&)> act) {
  const std::scoped_lock lock(engine_mutex_);
  engine_.Act(act);
}

void Session::Tend() {
  if (slot_.HasStalenessChanged()) {
    slot_.state().is_stale() ? Report(EventKind::kStale, "its stream is open, but it sends nothing")
                             : Report(EventKind::kBack, "it sends again");
  }
  if (!mailbox_.has_mail() || slot_.state().idle_s < kIdleS) return;
  const std::unique_lock lock(engine_mutex_, std::try_to_lock);
  if (lock && !engine_.is_mid_batch())
    engine_.Act([](Navigator& navigator) { navigator.CatchUp(); });
}

void Session::Report(EventKind kind, std::string detail, std::string caller) const {
  FleetEvent event = EventOf(kind, bulletin_.info(), std::move(detail));
  event.caller = std::move(caller);
  events_.Add(std::move(event));
}

SessionInfo Session::Describe() const {
  const std::uint64_t durable_sequence = ledger_.durable_sequence();
  SessionInfo info = bulletin_.info();
  const FeedSlot::State link = slot_.state();
  info.connected = link.is_connected;
  info.idle_s = link.idle_s;
  info.stale = link.is_stale();
  info.durable_sequence = durable_sequence;
  return info;
}

OnMap Session::on_map() const {
  OnMap on_map = bulletin_.on_map();
  if (std::optional<MapOffer> offer = mailbox_.offer()) {
    on_map.offered = std::move(offer->to);
    on_map.offered_from = std::move(offer->from);
  }
  return on_map;
}

// Half a batch cannot be saved, and its robot still has it. A robot that floods must not get a new
// allowance by hanging up.
bool Session::is_finished() const {
  const FeedSlot::State link = slot_.state();
  return !link.is_connected && !link.has_flooded &&
         (ledger_.standing().is_saved || bulletin_.is_mid_batch());
}

std::optional<Snapshot> Session::TakeSnapshot() {
  std::unique_lock lock(engine_mutex_, std::try_to_lock);
  if (!lock && (bulletin_.lane() == Lane::kServing || !feed())) lock.lock();
  if (std::optional<Snapshot> ready = ledger_.TakeReady()) return ready;
  if (lock && !engine_.is_mid_batch()) return MakeSnapshot(&lock);
  ledger_.Owe();
  return std::nullopt;
}

Snapshot Session::MakeSnapshot(std::unique_lock<std::mutex>* lock) {
  const FeedSlot::State link = slot_.state();
  auto [snapshot, checkpoint, state] = engine_.Save(!link.is_connected || link.is_stale());
  checkpoint.info = Describe();
  if (lock != nullptr) lock->unlock();

  snapshot.write.robot_id = robot_id_;
  snapshot.write.run_id = checkpoint.run_id = run_id_;
  checkpoint.info.durable_sequence = snapshot.sequence;
  checkpoint.filter_state = EncodeState(state);
  snapshot.write.summary = stored::EncodeSummary({checkpoint.info, UnixSeconds()});
  snapshot.write.checkpoint = stored::EncodeCheckpoint(std::move(checkpoint));
  return std::move(snapshot);
}

}  // namespace rumbo::server
