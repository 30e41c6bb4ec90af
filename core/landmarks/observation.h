#pragma once

#include <optional>
#include <vector>

#include "core/geometry/matrices.h"
#include "core/landmarks/landmark.h"
#include "core/types/readings.h"

namespace rumbo {

// The most that a pole has, unless the map states more.
inline constexpr double kUsualPoleRadiusM = 0.2;

// A range and a bearing to something that may be a landmark.
struct Observation {
  Point2 sensor;     // On the robot.
  Vector2 measured;  // The range, and the bearing from the robot's x axis.
  Vector2 variances;
  std::optional<std::uint64_t> id;
  // For a pole in a scan: the least and greatest width that it may have. Its range is then to the
  // surface, with the centre one radius behind.
  std::optional<Vector2> width_m;
  // For a reflector in a scan, the range is the mean over its face. It has a width only if it
  // stands free, and so is taken to be round.
  bool is_reflector = false;

  // Its centre in the robot's frame, as well as that can be told without knowing the landmark.
  Point2 Position() const;
  // How far that lies behind the measured range. A zero `radius_m` is unknown.
  double DepthOfCentre(double radius_m = 0) const;
  bool CouldBe(const Landmark& landmark) const;
};

std::vector<Observation> ObservationsOf(const Sightings& sightings, const SightingSensor& sensor);

// What was measured less what the landmark would give, and the derivative of the latter by the
// pose.
struct Innovation {
  Vector2 value;
  Eigen::Matrix<double, 2, 3> by_pose;
};
Innovation Compare(const Observation& observation, const Landmark& landmark,
                   const Pose2& map_from_robot);

}  // namespace rumbo
