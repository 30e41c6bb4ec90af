#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "proto/types.h"

// A session at rest. The fields are described in rumbo/stored/v1/stored.proto.
namespace rumbo::stored {
namespace v1 {
class Checkpoint;
}

struct Answer {
  std::uint64_t sequence;
  std::string response;
};

struct EarlierVersion {
  std::uint64_t version = 0;
  std::uint64_t digest = 0;
  Pose2 frame;
};

struct Floor {
  std::string map_id;
  std::uint64_t version = 0;
  std::uint64_t digest = 0;
  std::string filter_state;
  double behind = 0;
  bool is_searched = false;
  std::optional<Pose2> viewed_at;
};

struct Checkpoint {
  SessionConfig config;
  std::string run_id;
  SessionInfo info;
  std::string filter_state;  // From EncodeState.
  std::optional<Pose2> known_pose;
  std::deque<Answer> answers;
  std::string v1_filter;  // Of a checkpoint that was read, and has no `filter_state`.
  std::string drive;      // From EncodeDrive, while the robot maps.
  std::vector<EarlierVersion> earlier_versions;
  std::vector<Floor> floors;
};

void ToProto(Checkpoint checkpoint, v1::Checkpoint& out);
absl::StatusOr<Checkpoint> FromProto(const v1::Checkpoint& message);

std::string EncodeCheckpoint(Checkpoint checkpoint);
absl::StatusOr<Checkpoint> DecodeCheckpoint(std::string_view record);

struct Summary {
  SessionInfo info;
  double saved_unix_s = 0;
};

std::string EncodeSummary(const Summary& summary);
absl::StatusOr<Summary> DecodeSummary(std::string_view record);

}  // namespace rumbo::stored
