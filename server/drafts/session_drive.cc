#include "server/drafts/session_drive.h"

#include <utility>

#include "absl/strings/str_cat.h"

namespace rumbo::server {
namespace {

// Of a pose that is given with none, and of one that has gone on since the draft was finished.
constexpr Covariance3 kRoughly = Covariance3::FromSigmas(0.2, 0.05);

}  // namespace

std::unique_ptr<SessionDrive> SessionDrive::Begin(const SessionConfig& config,
                                                  const StoredDraft& draft,
                                                  const std::optional<PoseReset>& start,
                                                  Localizer& localizer) {
  mapping::Stretch first = {.drive = absl::StrCat(config.robot_id, "@", NewRunId().substr(0, 8)),
                            .robot_id = config.robot_id,
                            .began_unix_s = UnixSeconds(),
                            .robot = config.robot,
                            .is_passing = config.mapping_stopped};
  if (first.robot.lidars.empty()) first.robot.lidars = Robot().lidars;
  if (start && !start->is_region() && !draft.draft.base_map_id.empty()) {
    first.anchor = mapping::Anchor{
        .pose = {start->map_from_robot,
                 ToMatrix(start->covariance.IsPositiveDefinite() ? start->covariance : kRoughly)}};
  }
  return std::make_unique<SessionDrive>(
      stored::DriveState{draft.id, mapping::LiveDrive::Begin(std::move(first), localizer)});
}

std::optional<std::string> SessionDrive::Hear(const DraftNews& news, Localizer& localizer) {
  if (news.placement && drive_.Place(*news.placement, localizer.estimate())) localizer.StartEpoch();
  const bool was_full = std::exchange(is_full_, news.is_full);
  const bool was_swamped = std::exchange(is_swamped_, news.is_swamped);
  if (is_full_ && !was_full)
    return "mapping has stopped, as the draft is at the server's --max-draft-mb. It can still be "
           "finished";
  if (is_swamped_ && !was_swamped)
    return "scans come faster than the draft can take them in, so a part of the drive is left out";
  return std::nullopt;
}

std::optional<PoseReset> SessionDrive::PoseAfter(const DraftNews::Ending& ending,
                                                 const Estimate& own) const {
  if (ending.map_from_own) return PoseReset{*ending.map_from_own * own.map_from_robot, kRoughly};
  if (ending.map.prepared && !(ending.is_base && frame() == mapping::kBaseFrame))
    return std::nullopt;
  const Estimate placed = Placed(own);
  return PoseReset{placed.map_from_robot, placed.covariance};
}

void SessionDrive::HandOver(UnsavedEdits& edits) {
  for (const mapping::Stretch& stretch : drive_.TakeStretches()) {
    if (!is_swamped_) edits.Add(DraftShelf::Saved(draft_id_, stretch));
  }
}

}  // namespace rumbo::server
