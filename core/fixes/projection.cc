#include "core/fixes/projection.h"

#include <GeographicLib/LocalCartesian.hpp>

namespace rumbo {
namespace {

constexpr double kFurthestM = 1e5;

GeographicLib::LocalCartesian PlaneAt(const EarthPoint& origin) {
  return {origin.latitude_deg, origin.longitude_deg, origin.altitude_m};
}

}  // namespace

std::optional<Point2> Project(const Georeference& georeference, const EarthPoint& point) {
  Point2 east_north;
  double up_m = 0;
  PlaneAt(georeference.origin)
      .Forward(point.latitude_deg, point.longitude_deg, georeference.origin.altitude_m,
               east_north.x, east_north.y, up_m);
  if (!(std::hypot(east_north.x, east_north.y, up_m) <= kFurthestM)) return std::nullopt;
  return Pose2{0, 0, -georeference.yaw_rad} * east_north;
}

EarthPoint Unproject(const Georeference& georeference, const Point2& point) {
  const Point2 east_north = Pose2{0, 0, georeference.yaw_rad} * point;
  EarthPoint result;
  PlaneAt(georeference.origin)
      .Reverse(east_north.x, east_north.y, 0, result.latitude_deg, result.longitude_deg,
               result.altitude_m);
  return result;
}

Georeference Moved(const Georeference& georeference, const Pose2& frame) {
  return {Unproject(georeference, {frame.x, frame.y}), WrapAngle(georeference.yaw_rad + frame.yaw)};
}

}  // namespace rumbo
