#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "core/geometry/pose2.h"

// What Rumbo can tell of a site. The fields are described in site_service.proto.
namespace rumbo {

struct LidarKind {
  double range_m = 12;
  double view_rad = 2 * kPi;
  std::uint32_t beams = 360;
  double range_sigma_m = 0.02;

  bool operator==(const LidarKind&) const = default;
};

struct PredictedPlace {
  Point2 at;
  double error_m = 0;
};

struct TwinPlace {
  Point2 at;
  Point2 other;
};

struct PredictedQuality {
  double spacing_m = 0;
  std::vector<PredictedPlace> places;
  std::vector<TwinPlace> twins;
};

struct MeasuredPlace {
  Point2 at;
  std::uint32_t samples = 0;
  double bound_m = 0;
  double fit = 0;
  std::uint32_t losses = 0;
};

struct Culprit {
  std::string robot_id;
  std::optional<Point2> at;
  std::string detail;
};

struct MapDifference {
  std::vector<Point2> appeared;
  std::vector<Point2> gone;
  std::vector<std::string> notes;
};

struct StationShift {
  std::string name;
  bool is_measured = false;
  Pose2 shift;
};

struct Rehearsal {
  std::uint32_t scans = 0;
  double fit_before = 0;
  double fit_after = 0;
  std::vector<Point2> worse;
  double largest_shift_m = 0;
  std::vector<StationShift> stations;
};

}  // namespace rumbo
