#pragma once

#include <optional>

#include "core/geometry/pose2.h"
#include "core/types/earth.h"

// Between the Earth and a map, which is the plane that touches it at the map's origin.
namespace rumbo {

// The point is taken to be at the map's altitude. Nothing if it is over 100 km away.
std::optional<Point2> Project(const Georeference& georeference, const EarthPoint& point);

EarthPoint Unproject(const Georeference& georeference, const Point2& point);

// The place on the Earth of a frame that has this pose on the map.
Georeference Moved(const Georeference& georeference, const Pose2& frame);

}  // namespace rumbo
