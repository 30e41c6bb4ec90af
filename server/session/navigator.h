#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "core/map/station_tracker.h"
#include "server/session/bulletin.h"
#include "server/session/chronicle.h"
#include "server/session/floor_search.h"
#include "server/session/mailbox.h"

namespace rumbo::server {

// What a session starts from. `origin` gives all but the filter. `drive` is null unless the robot
// maps.
struct SessionStart {
  stored::Checkpoint origin;
  MapVersion map;
  Localizer localizer;
  std::unique_ptr<SessionDrive> drive;
  std::vector<MapVersion> floors;
  bool is_new = false;
};

// What a batch's change leads to, as far as the store had to be asked.
struct Destination {
  MapVersion map;
  StoredDraft draft;
  std::optional<PoseReset> pose;  // The change's, in that map's frame.
};

// A robot's filter together with the map that it is on, so that neither changes without the other.
// Not thread-safe.
class Navigator {
 public:
  Navigator(SessionStart& start, const Surroundings& around, Mailbox& mailbox);

  // A pose that names another version is moved into this one's frame, or dropped. A scan is moved
  // into `placed`.
  std::optional<Notice> Add(const v1::Reading& message, Reading& reading, PlacedScan& placed);

  // It changes nothing if it fails.
  absl::Status Change(const SessionChange& change, const Destination& to, const char* why);
  // The same for an operator's move to another map, of which the robot is told.
  absl::Status Move(const Destination& to);
  // `pose` is in the frame of `map()`.
  void SetPose(const PoseReset& pose);
  // Takes the mail, and moves to the floor that the search has found. Call it between batches.
  void CatchUp();

  // These are for the robot, and are kept until they are taken.
  std::vector<ReadingNotice> TakeNotices() { return std::exchange(notices_, {}); }
  // Nothing unless it has changed since the last call.
  std::optional<Bulletin::Setting> TakeSetting();

  Estimate estimate() const;
  PoseFrame frame() const;
  std::optional<StationPose> station() const;
  // Fills in what the filter knows.
  void Describe(SessionInfo& info) const;
  // With no counts or answers, and its filter's state yet to be encoded.
  stored::Checkpoint Save();

  const SessionConfig& config() const { return config_; }
  const MapVersion& map() const { return map_; }
  const Localizer& localizer() const { return localizer_; }
  bool is_mapping() const { return drive_ != nullptr; }
  bool searches_floors() const { return floors_ != nullptr; }
  Chronicle& chronicle() { return chronicle_; }
  UnsavedEdits& edits() { return edits_; }
  // Whether a checkpoint should not wait for its period, since the last call.
  bool TakeUrgency();

 private:
  void Record(const v1::Reading& message);
  std::optional<Notice> CarryPose(PoseReset& pose);
  void Switch(const MapSwitch& change, const Destination& to, SessionConfig config,
              const char* why);
  void Take(const MapOffer& offer);
  void Take(const DraftNews& news);
  void SearchFloors(std::span<const stored::Floor> saved = {});
  void FollowFloors(const PlacedScan& placed);
  std::optional<Diagnosis> FloorDiagnosis() const;
  void NoteMap(SessionConfig config, MapVersion map, const char* act);
  void Tell(NoticeReason reason, std::string detail,
            std::optional<EventKind> kind = EventKind::kMapChanged);

  Mailbox& mailbox_;
  SessionConfig config_;
  MapVersion map_;
  Localizer localizer_;
  std::unique_ptr<SessionDrive> drive_;
  std::vector<stored::EarlierVersion> earlier_versions_;
  std::unique_ptr<FloorSearch> floors_;  // While its floor is in doubt.
  bool is_floor_given_;
  StationTracker station_;
  UnsavedEdits edits_;
  Chronicle chronicle_;
  std::vector<ReadingNotice> notices_;
  bool has_new_setting_ = true;
};

}  // namespace rumbo::server
