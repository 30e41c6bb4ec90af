#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "absl/status/statusor.h"
#include "core/localizer.h"
#include "core/map/map.h"
#include "core/types/estimate.h"
#include "core/types/notice.h"
#include "core/types/readings.h"
#include "core/types/robot.h"

// The API's messages that have no counterpart in the core, as plain types. Their fields are
// described in the .proto files.
namespace rumbo {

inline constexpr const char* kDefaultServer = "127.0.0.1:50051";
inline constexpr std::size_t kMaxIdBytes = 128;
inline constexpr std::size_t kMaxFloors = 8;
inline constexpr double kStaleS = 3;
inline constexpr int kMaxBatchReadings = 10'000;
inline constexpr int kMaxMessageBytes = 16 << 20;

struct SessionConfig {
  std::string robot_id;
  Robot robot = Robot();  // Spelled out, or GCC 12 warns wrongly where a caller leaves it out.
  std::string map_id;
  std::uint64_t map_version = 0;
  std::optional<PoseReset> start;
  bool estimate_every_reading = false;
  LocalizerOptions localizer;
  bool fresh_start = false;
  bool follow_latest_map = false;  // Even if `map_version` is not zero.
  std::string build_map_id;        // In place of `map_id`: the robot adds to this map's draft.
  bool mapping_stopped = false;
  std::vector<std::string> floor_map_ids;  // All that the robot may be on, if it has several.

  bool operator==(const SessionConfig&) const = default;
};

// An error names the field at fault.
absl::Status Validate(const SessionConfig& config);
absl::Status ValidateId(const char* field, const std::string& id);

// Gives a robot that names floors, but no map, the first of them.
SessionConfig OnFirstFloor(SessionConfig config);
// For a name, a note or any other line of a user's text.
absl::Status ValidateLine(const char* field, const std::string& text, std::size_t most_bytes);

std::string NewRunId();

struct MapSwitch {
  // To localize on the map, to add to its draft, or to add no more to the draft that the robot is
  // in.
  enum class Purpose { kLocalize, kStartMapping, kStopMapping };

  std::string map_id;
  std::uint64_t map_version = 0;
  std::optional<PoseReset> pose;
  bool follow_latest_map = false;  // Even if `map_version` is not zero.
  Purpose purpose = Purpose::kLocalize;
};
struct NewSearch {};
using SessionChange = std::variant<MapSwitch, NewSearch, Lidar>;

// What opens the session as it is after the change. An error names the field at fault.
absl::StatusOr<SessionConfig> After(SessionConfig config, const SessionChange& change);

// Whether the change gives the robot another pose, or takes its pose away.
bool Jumps(const SessionConfig& before, const SessionChange& change);

struct Mapping {
  std::string map_id;  // Empty if the robot does not map.
  std::string frame;
  bool is_stopped = false;

  bool operator==(const Mapping&) const = default;
};

// What a robot's poses are relative to: a version of a map, a frame of a draft, or neither.
struct PoseFrame {
  std::string map_id;
  std::uint64_t map_version = 0;
  Mapping mapping;
  std::uint64_t map_digest = 0;

  bool operator==(const PoseFrame&) const = default;
};

// A pose, with the map that it is on.
struct FramedPose {
  Estimate estimate;
  PoseFrame frame;
};

// Whether a fleet manager may route the robot by this estimate, if it is fresh.
inline bool IsLocalized(const Estimate& estimate) {
  return estimate.status == TrackingStatus::kTracking ||
         (estimate.status == TrackingStatus::kDeadReckoning && estimate.bound_m < kUnboundedM);
}

struct ReadingNotice {
  NoticeReason reason = NoticeReason::kMalformed;
  ReadingKind kind = ReadingKind::kEmpty;
  bool dropped = false;
  std::uint32_t count = 0;
  Stamp stamp = 0;
  std::string detail;
};

struct SessionInfo {
  std::string robot_id;
  Robot robot;
  std::string map_id;
  std::uint64_t map_version = 0;
  Estimate estimate;
  bool connected = false;
  double idle_s = 0;
  std::uint64_t applied_sequence = 0;
  std::uint64_t durable_sequence = 0;
  std::uint64_t readings_applied = 0;
  std::uint64_t readings_dropped = 0;
  std::uint64_t matches_failed = 0;
  SightingCounts sightings;
  std::vector<std::string> silent_sensors;
  LearnedCalibration calibration;
  std::vector<Diagnosis> diagnoses;
  std::vector<PossiblePlace> possible_places;
  Mapping mapping;
  std::uint64_t map_digest = 0;
  bool stale = false;
  std::optional<StationPose> station;
  std::vector<std::string> possible_map_ids;
};

struct RobotPose {
  std::string robot_id;
  std::string map_id;
  Estimate estimate;
  double gone_since_unix_s = 0;  // Zero while it is connected.
  std::uint64_t map_version = 0;
  Mapping mapping;
  std::uint64_t map_digest = 0;
  double stale_since_unix_s = 0;  // Zero while readings come.

  bool operator==(const RobotPose&) const = default;
};

enum class EventKind {
  kFound,
  kLost,
  kDiagnosed,
  kGone,
  kBack,
  kPoseSet,
  kMapChanged,
  kRefused,
  kStale,
  kMapBehind
};
inline constexpr std::array kEventKindNames = {"found", "lost",      "diagnosed",   "gone",
                                               "back",  "pose_set",  "map_changed", "refused",
                                               "stale", "map_behind"};
constexpr const char* Name(EventKind kind) {
  const auto index = static_cast<std::size_t>(kind);
  return index < kEventKindNames.size() ? kEventKindNames[index]
                                        : "unknown";  // Of a later release.
}

struct FleetEvent {
  EventKind kind = EventKind::kFound;
  double unix_s = 0;
  std::string robot_id;
  std::string map_id;
  std::uint64_t map_version = 0;
  std::optional<Pose2> pose;
  std::string caller;
  std::string detail;
  std::string incident_id;

  bool operator==(const FleetEvent&) const = default;
};

// Empty members select all.
struct EventQuery {
  std::string robot_id;
  std::vector<EventKind> kinds;
  std::uint32_t limit = 100;
};

struct MapInfo {
  std::string map_id;
  std::uint64_t version = 0;
  std::optional<GridGeometry> grid;
  std::size_t landmark_count = 0;
  std::string uploaded_by;
  std::optional<Georeference> georeference;
  double unix_s = 0;
  std::string author;
  std::string note;
  bool held_back = false;
  std::uint64_t parent_version = 0;
  std::uint64_t digest = 0;
};

inline constexpr std::size_t kMaxNoteBytes = 1000;

struct VersionOptions {
  std::string note;
  bool hold_back = false;
};

struct MapDescription {
  MapInfo info;
  std::uint32_t occupied_crc32 = 0;
};

// Where robots keep disagreeing with a map's latest version.
struct MapChanges {
  struct Place {
    bool has_appeared = false;  // If not, it has gone.
    Point2 centre;
    double radius_m = 0;
    std::size_t cells = 0;
    std::uint64_t id = 0;
    bool is_safe = false;
  };

  MapInfo info;
  std::vector<Place> places;  // The largest first.
  bool is_gathering = false;
  std::vector<Zone> proposed_zones;
};

// For comparing a map with its description on a server.
std::uint32_t OccupiedCrc32(const Map& map);

}  // namespace rumbo
