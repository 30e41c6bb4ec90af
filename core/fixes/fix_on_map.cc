#include "core/fixes/fix_on_map.h"

#include <Eigen/LU>
#include <algorithm>

#include "core/fixes/projection.h"

namespace rumbo {
namespace {

// No mount or clock is known better than this.
constexpr Covariance3 kLeastError = Covariance3::FromSigmas(1e-3, 1e-4);

}  // namespace

std::optional<FixOnMap> FixOnMap::Of(const Fix& fix, const Robot& robot,
                                     const std::optional<Georeference>& georeference) {
  std::optional<Point2> position;
  double turn_rad = 0;
  if (const auto* on_map = std::get_if<Point2>(&fix.position)) {
    position = *on_map;
  } else if (georeference) {
    position = Project(*georeference, std::get<EarthPoint>(fix.position));
    turn_rad = -georeference->yaw_rad;
  }
  if (!position) return std::nullopt;

  const FixSensor sensor = robot.fix_sensor(fix.sensor);
  Covariance3 given = fix.covariance;
  const bool has_yaw = fix.yaw_rad && !IsUnmeasured(given.yawyaw);
  if (given.xx == 0) given.xx = given.yy = Square(sensor.position_sigma_m);
  if (!has_yaw || given.yawyaw == 0) {
    given.xyaw = given.yyaw = 0;
    given.yawyaw = Square(sensor.yaw_sigma_rad);
  }
  const Matrix3 axes = Rotation(turn_rad);
  return FixOnMap{fix.sensor,
                  fix.mount.value_or(sensor.robot_from_sensor),
                  {position->x, position->y, WrapAngle(fix.yaw_rad.value_or(0) + turn_rad)},
                  has_yaw,
                  axes * ToMatrix(given) * axes.transpose() + ToMatrix(kLeastError)};
}

FixOnMap FixOnMap::Adjusted(const Adjustment& adjustment, const Pose2& back) const {
  FixOnMap fix = *this;
  fix.mount = back * Plus(mount, {adjustment.lever_m.x, adjustment.lever_m.y, adjustment.yaw_rad});
  if (adjustment.is_mirrored) fix.measured.yaw = -measured.yaw;
  return fix;
}

double FixOnMap::SquaredSigmas(const Pose2& map_from_robot, const Matrix3& uncertainty) const {
  const Matrix3 by_pose = CarriedError(map_from_robot, map_from_robot * mount);
  const Vector3 innovation = Innovation(map_from_robot);
  return innovation.dot(Information(by_pose * uncertainty * by_pose.transpose() + covariance) *
                        innovation);
}

Vector3 FixOnMap::Innovation(const Pose2& map_from_robot) const {
  Vector3 innovation = Minus(measured, map_from_robot * mount);
  if (!has_yaw) innovation.z() = 0;
  return innovation;
}

Matrix3 FixOnMap::Information(const Matrix3& other) const {
  const Matrix3 sum = covariance + other;
  if (has_yaw) return sum.inverse();
  Matrix3 information = Matrix3::Zero();
  information.topLeftCorner<2, 2>() = sum.topLeftCorner<2, 2>().inverse();
  return information;
}

double FixOnMap::sigma_m() const {
  return std::sqrt(std::max(covariance(0, 0), covariance(1, 1)) + std::abs(covariance(0, 1)));
}

}  // namespace rumbo
