#pragma once

#include <memory>
#include <optional>
#include <string>

#include "server/drafts/draft_shelf.h"
#include "server/session/unsaved_edits.h"

namespace rumbo::server {

// What a session hears of the draft that it adds to.
struct DraftNews {
  // The draft is no more, and the robot goes on with this map, or none.
  struct Ending {
    MapVersion map;
    bool was_finished = false;
    std::optional<Pose2> map_from_own;
    bool is_base = false;  // Whether the draft extended that very version.
  };

  std::string drive;
  std::optional<mapping::Placement> placement;
  bool is_full = false;
  bool is_swamped = false;
  std::optional<Ending> ending;
};

// A session's drive, while its robot maps. Not thread-safe.
class SessionDrive {
 public:
  // Takes the localizer off its map. `start` is on the draft's base.
  static std::unique_ptr<SessionDrive> Begin(const SessionConfig& config, const StoredDraft& draft,
                                             const std::optional<PoseReset>& start,
                                             Localizer& localizer);
  explicit SessionDrive(stored::DriveState state)
      : draft_id_(std::move(state.draft_id)), drive_(std::move(state.drive)) {}

  std::optional<Notice> Add(const Reading& reading, Localizer& localizer) {
    return drive_.Add(reading, localizer);
  }
  Estimate Placed(const Estimate& own) const { return drive_.Placed(own); }
  void SetRobot(const Robot& robot) { drive_.SetRobot(robot); }
  void SetStopped(bool is_stopped) { drive_.SetPassing(is_stopped); }

  // Returns what the robot should be told, if anything.
  std::optional<std::string> Hear(const DraftNews& news, Localizer& localizer);
  // Where the robot is on the map that it goes on with, if that is known.
  std::optional<PoseReset> PoseAfter(const DraftNews::Ending& ending, const Estimate& own) const;

  // Whether the draft waits for a stretch to be saved.
  bool has_news() const { return drive_.has_new_stretch(); }
  void HandOver(UnsavedEdits& edits);
  // Call it after `HandOver`.
  stored::DriveState Save() const { return {draft_id_, drive_.Save()}; }

  const std::string& draft_id() const { return draft_id_; }
  const std::string& name() const { return drive_.name(); }
  const std::string& frame() const { return drive_.frame(); }

 private:
  std::string draft_id_;
  mapping::LiveDrive drive_;
  bool is_full_ = false;
  bool is_swamped_ = false;
};

}  // namespace rumbo::server
