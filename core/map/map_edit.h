#pragma once

#include <string>
#include <variant>
#include <vector>

#include "core/types/site.h"

// What an admin can do to a map. Each is in the map's frame.
namespace rumbo {

struct RemoveZone {
  std::string name;
};
struct RemoveStation {
  std::string name;
};
// Makes floor of all inside. Like the next, it adds a fixed zone, so that the fleet does not undo
// it.
struct EraseWalls {
  Polygon polygon;
};
struct DrawWalls {
  std::vector<Point2> points;  // Each is joined to the next.
};
struct AlignToSite {
  std::vector<PointPair> pairs;
};

// A zone or a station is added, or replaces the one of its name.
using MapEdit =
    std::variant<Zone, RemoveZone, Station, RemoveStation, EraseWalls, DrawWalls, AlignToSite>;

}  // namespace rumbo
