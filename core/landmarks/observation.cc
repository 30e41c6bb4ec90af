#include "core/landmarks/observation.h"

#include <algorithm>

namespace rumbo {

double Observation::DepthOfCentre(double radius_m) const {
  if (radius_m == 0 && width_m) radius_m = width_m->mean() / 2;
  if (is_reflector) return radius_m * kPi / 4;
  return width_m ? radius_m : 0;
}

Point2 Observation::Position() const {
  return Pose2{sensor.x, sensor.y, measured.y()} * Point2{measured.x() + DepthOfCentre(), 0};
}

bool Observation::CouldBe(const Landmark& landmark) const {
  if (is_reflector) return landmark.is_reflector;
  if (!width_m) return true;
  if (landmark.radius_m == 0)
    return !landmark.is_reflector && width_m->x() <= 2 * kUsualPoleRadiusM;
  return width_m->x() <= 2 * landmark.radius_m && 2 * landmark.radius_m <= width_m->y();
}

std::vector<Observation> ObservationsOf(const Sightings& sightings, const SightingSensor& sensor) {
  const Pose2& mount = sensor.robot_from_sensor;
  std::vector<Observation> observations;
  observations.reserve(sightings.sightings.size());
  for (const Sighting& sighting : sightings.sightings) {
    observations.push_back({{mount.x, mount.y},
                            {sighting.range_m, WrapAngle(mount.yaw + sighting.bearing_rad)},
                            {Square(sensor.range_sigma_m), Square(sensor.bearing_sigma_rad)},
                            sighting.id});
  }
  return observations;
}

Innovation Compare(const Observation& observation, const Landmark& landmark,
                   const Pose2& map_from_robot) {
  const Point2 sensor = map_from_robot * observation.sensor;
  const Vector2 swing = Perpendicular({sensor.x - map_from_robot.x, sensor.y - map_from_robot.y});
  const Vector2 way(landmark.position.x - sensor.x, landmark.position.y - sensor.y);
  const double distance_m = std::max(way.norm(), 1e-3);
  const Vector2 along = way / distance_m;
  const Vector2 across = Perpendicular(along) / distance_m;
  const bool is_flat = observation.is_reflector && landmark.radius_m == 0;
  const double depth_m = is_flat ? 0 : observation.DepthOfCentre(landmark.radius_m);

  Innovation innovation;
  innovation.value << observation.measured.x() + depth_m - distance_m,
      WrapAngle(observation.measured.y() + map_from_robot.yaw - std::atan2(way.y(), way.x()));
  innovation.by_pose << -along.x(), -along.y(), -along.dot(swing),  //
      -across.x(), -across.y(), -across.dot(swing) - 1;
  return innovation;
}

}  // namespace rumbo
