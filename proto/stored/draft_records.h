#pragma once

#include <map>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "core/mapping/live/live_drive.h"
#include "proto/draft_types.h"

// A draft at rest. The fields are described in rumbo/stored/v1/drafts.proto.
namespace rumbo::stored {

struct DraftState {
  Draft draft;
  std::string id;
  bool has_ended = false;
  std::string map_head;
  std::map<std::string, Pose2> map_from_own;
  bool follows_latest = false;
};

std::string EncodeDraft(const DraftState& state);
absl::StatusOr<DraftState> DecodeDraft(std::string_view record);

std::string EncodeStretch(const mapping::Stretch& stretch);
absl::StatusOr<mapping::Stretch> DecodeStretch(std::string_view record);

struct DriveState {
  std::string draft_id;
  mapping::LiveDrive::State drive;
};

std::string EncodeDrive(const DriveState& state);
// If only the front end's filters cannot be read, it comes without them.
absl::StatusOr<DriveState> DecodeDrive(std::string_view record);

}  // namespace rumbo::stored
