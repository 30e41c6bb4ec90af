#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <variant>
#include <vector>

#include "core/types/readings.h"
#include "proto/stored/v1_archive.h"

// Version 1 of the filter's state: these fields, in this order, with no tags. It is frozen, so it
// has structs of its own. What nothing is taken from is only stepped over.
namespace rumbo::stored::v1_layout {

static_assert(sizeof(int) == 4 && sizeof(std::size_t) == 8);

inline constexpr int kStates = 20;
template <std::size_t kCount>
using Numbers = std::array<double, kCount>;
template <std::size_t kBytes>
using Skipped = std::array<std::uint8_t, kBytes>;

struct Reading {
  Stamp stamp = 0;
  std::variant<std::monostate, ImuSample, Encoders, OdometryPose, OdometryVelocity, PoseReset, Scan,
               Sightings>
      data;
};

struct StampedPose {
  Stamp stamp = 0;
  Pose2 pose;
};

struct Predictor {
  Stamp time = 0;
  Pose2 odom_from_robot;
  Twist2 velocity;
  Stamp velocity_time = 0;
  double steady_turn_rad_per_s = 0;
  double travelled_m = 0;
  std::array<StampedPose, 9> trail;
  Reading last_wheels;
  Twist2 last_wheel_velocity;
  Stamp wheels_moved = 0;
  Pose2 coasted;
  bool coast_corrected = false;
  Stamp gyro_unbroken_since = 0;
  Stamp gyro_last = 0;
  Numbers<3> gyro = {};  // Rate, angle, and variance per second.
  double gyro_angle_at_wheels = 0;
  double gyro_angle_at_time = 0;
};

struct History {
  StampedPose last_fix;
  Twist2 fix_velocity;
  Skipped<16> last_step = {};
  double observed_at_m = 0;
  Numbers<3> process_noise = {1e-3, 1e-3, 3e-3};
  StampedPose odometry;
  Twist2 odometry_velocity;
  bool odometry_is_suspect = false;
};

struct Segment {
  Numbers<9> numbers = {};  // Centre, normal, half length and covariance.
  int unseen = 0;
};

struct ScanOdometry {
  std::vector<Segment> map;
  std::array<std::optional<Pose2>, 8> keyframes;
  bool clone_has_map_noise = false;
  double usual_score = 0;
  int failures = 0;
};

struct Loss {
  Numbers<5> usual_audit = {1};
  std::optional<Skipped<58>> drop;
  bool too_few_on_walls = false;
  int poor_scans = 0;
  double next_check_m = 0;
  double check_spacing_m = 2;
  Skipped<16> strikes = {};
};

struct Region {
  Pose2 centre;
  double radius_m = 0;
  double yaw_rad = 0;
};

struct Candidates {
  Skipped<32> limits = {};
  std::vector<Skipped<32>> entries;
};

struct GridSearch {
  std::vector<Skipped<16>> points;
  std::int64_t next_root = 0;
  std::vector<Skipped<20>> open;
};

struct Mark {
  Skipped<16> position = {};
  std::optional<std::uint64_t> id;
  Skipped<20> rest = {};
};

struct LandmarkSearch {
  std::vector<Mark> marks;
  std::size_t next = 0;
};

struct Hypothesis {
  Pose2 pose;
  double cost = 0;
  double excess = 0;
};

struct Search {
  std::optional<Region> hint;
  bool hint_is_binding = false;
  std::variant<std::monostate, GridSearch, LandmarkSearch> running;
  Region region;
  Candidates candidates;
  double next_limit = 0;
  std::vector<Hypothesis> hypotheses;
  int followed_readings = 0;
  double followed_m = 0;
  std::vector<Mark> marks;
  Pose2 last_pose;
  double last_travelled_m = 0;
  Stamp last_time = 0;
  std::optional<Skipped<40>> resting_since;
};

struct Check {
  std::optional<GridSearch> search;
  Candidates candidates;
  std::optional<Pose2> other_pose;
  Skipped<36> rest = {};
};

struct Sensor {
  bool expected = false;
  Stamp heard = 0;
  bool silent = false;
};

struct State {
  Stamp time = 0;
  // The pose, eight of calibration, the map's error, the landmarks' error and the keyframe.
  Numbers<kStates> mean = {};
  Numbers<std::size_t{kStates} * kStates> covariance = {};
  Predictor predictor;
  History history;
  double grid_usual_score = 0;
  double grid_renewed_at_m = 0;
  bool landmarks_have_corrected = false;
  double landmarks_renewed_at_m = 0;
  double survey_m2 = 0;
  std::array<std::uint64_t, 3> sightings = {};  // Matched, unknown and unmatched.
  ScanOdometry icp;
  Loss loss;
  std::optional<Check> check;
  std::optional<Search> search;
  bool was_placed = false;
  bool off_map = false;
  Stamp map_fix = 0;
  Stamp last_scan = 0;
  double match_score = 0;
  std::uint32_t epoch = 0;
  std::vector<Reading> readings;
  Stamp clock_run_first = 0;
  Stamp clock_run_last = 0;
  int clock_run_length = 0;
  std::array<Sensor, 10> sensors;
};

std::string Encode(State state);
std::optional<State> Decode(std::string_view bytes);

}  // namespace rumbo::stored::v1_layout
