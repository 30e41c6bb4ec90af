#pragma once

#include "core/map/map_edit.h"
#include "core/types/site_reports.h"
#include "proto/types.h"

// The messages of site_service.proto that have no counterpart in the core, as plain types.
namespace rumbo {

struct MapEdits {
  std::string map_id;
  std::uint64_t version = 0;  // That they were meant for. Zero is the latest.
  std::vector<MapEdit> edits;
  VersionOptions options;
};

struct StationLesson {
  std::string robot_id;
  std::string name;
  VersionOptions options;
  std::string map_id;  // If not empty, the robot must be on it.
};

struct TaughtStation {
  MapInfo map;
  Station station;
};

struct MapComparison {
  std::uint64_t version = 0;
  std::uint64_t old_version = 0;
  MapDifference difference;
};

enum class AutoAccept { kOff, kWeights, kSafe };
inline constexpr std::array kAutoAcceptNames = {"off", "weights", "safe"};

struct Trial {
  std::uint64_t version = 0;  // Zero for none.
  std::vector<std::string> robot_ids;
};

// In a change, a part that is absent stays as it is. In an answer, none is absent.
struct MapPolicy {
  std::optional<AutoAccept> auto_accept;
  std::optional<Trial> trial;
};

struct MapQuality {
  PredictedQuality predicted;
  std::vector<MeasuredPlace> measured;
  std::vector<Culprit> culprits;
};

struct SurveyedArrival {
  std::string robot_id;
  std::string station;
  Pose2 pose;         // In the map's frame.
  double unix_s = 0;  // If known.
};

struct AcceptanceQuery {
  std::string map_id;
  double tolerance_m = 0.01;
  double tolerance_rad = kPi / 180;
  std::vector<SurveyedArrival> surveyed;
  LidarKind lidar;
};
inline constexpr std::size_t kMaxSurveyedArrivals = 10'000;

}  // namespace rumbo
