#pragma once

#include <optional>
#include <string>

#include "server/session/recorder.h"
#include "server/session/surroundings.h"
#include "server/session/unsaved_edits.h"

namespace rumbo::server {

FleetEvent EventOf(EventKind kind, const SessionInfo& session, std::string detail);

// Tells operators what becomes of a session's robot, and keeps the readings around its troubles.
// Not thread-safe.
class Chronicle {
 public:
  // It keeps the references.
  Chronicle(const Surroundings& around, const SessionConfig& config, UnsavedEdits& edits,
            TrackingStatus status);

  // Null if nothing is recorded.
  Recorder* recorder() { return recorder_ ? &*recorder_ : nullptr; }
  // As of the last status.
  Stamp now() const { return now_; }
  // The events of a batch that is sent again were told when it was first answered.
  void SetQuiet(bool is_quiet) { is_quiet_ = is_quiet; }

  void Tell(EventKind kind, const Estimate& where, std::string detail = "");
  // Something other than a reading has changed the filter. A loss soon after is put down to `act`.
  void NoteAct(const char* act, Stamp now);
  void NoteStatus(const Estimate& now, const Localizer& localizer);
  // Completes the incident in hand, if there is one.
  void CloseIncident();

  // Whether it has had something to save since the last call.
  bool TakeUrgency() { return std::exchange(is_urgent_, false); }

 private:
  std::string WhyLost(const Estimate& now, const Localizer& localizer) const;
  void SaveIncident();

  const Surroundings& around_;
  const SessionConfig& config_;
  UnsavedEdits& edits_;
  std::optional<Recorder> recorder_;
  bool is_quiet_ = false;
  bool is_lost_;
  bool is_missing_;  // It has not been TRACKING since it last had no pose.
  Estimate last_placed_;
  double usual_score_ = 0;
  const char* act_ = nullptr;
  Stamp acted_ = 0;
  Stamp now_ = 0;
  std::string incident_id_;
  Stamp incident_began_ = 0;
  bool is_urgent_ = false;
};

}  // namespace rumbo::server
