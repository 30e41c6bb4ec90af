#pragma once

#include <optional>
#include <vector>

#include "core/landmarks/observation.h"
#include "core/scan/segments.h"
#include "core/types/readings.h"

namespace rumbo::mapping {

// A pose of the graph, and what was seen from it, in the robot's frame.
struct Keyframe {
  // A Beam in a quarter of the memory.
  struct Return {
    Eigen::Vector2f end;
    float variance_m2;
    std::uint32_t index;
  };

  // A fix, and the robot's pose at its time.
  struct NearbyFix {
    Fix fix;
    Pose2 robot;
  };

  PooledVector<Beam> Beams() const {
    PooledVector<Beam> beams;
    beams.reserve(returns.size());
    for (const auto& [end, variance_m2, index] : returns) {
      const Vector2 way = end.cast<double>() - lidar;
      beams.push_back({end.cast<double>(), way.normalized(), way.norm(), variance_m2, index});
    }
    return beams;
  }

  // The same pose and step, with nothing seen from it.
  Keyframe Blind() const {
    return {stamp, travelled_m, reckoned, step_covariance, by_wheels, wheel_covariance};
  }

  Stamp stamp = 0;
  double travelled_m = 0;  // The robot's weighted travel so far.
  Pose2 reckoned;          // Where the filter had it.
  // Of the step from the keyframe before, in that one's axes.
  Matrix3 step_covariance = Matrix3::Zero();
  // The same two by the wheels and the gyro alone.
  Pose2 by_wheels;
  Matrix3 wheel_covariance = Matrix3::Zero();
  std::uint32_t lidar_index = 0;
  Vector2 lidar = Vector2::Zero();
  std::vector<Return> returns;
  std::vector<float> open_rad;     // The bearings of some of the beams that met nothing.
  bool fixed = false;              // Whether the scan constrains the position in every direction.
  std::vector<Observation> poles;  // And reflectors.
  std::vector<Observation> sightings;
  std::optional<NearbyFix> fix;
};

struct PlacedKeyframe {
  const Keyframe* keyframe;
  Pose2 pose;
};

// What the front end makes of one recording.
struct Trajectory {
  // A scan, or a reading of sightings if there are no scans.
  struct Row {
    Stamp stamp;
    Pose2 reckoned;
    std::size_t keyframe;  // The last at or before it.
  };

  Robot robot;
  std::vector<Keyframe> keyframes;  // The first is the origin, and saw nothing.
  std::vector<Row> rows;
  bool has_scans = false;
  bool follows_tear = false;  // Whether it is a later piece of a recording that was cut.
};

}  // namespace rumbo::mapping
