#pragma once

#include <string>

#include "proto/site_types.h"

namespace rumbo::formats {

// What is drawn over a map. Each part may be absent.
struct Overlay {
  const MapDifference* difference = nullptr;
  const MapQuality* quality = nullptr;
  std::vector<Point2> marks;
};

// An SVG picture of a map with its coordinates, zones and stations. It stands alone, or in a page.
std::string DrawSite(const Map& map, const Overlay& overlay = {});

struct WeakPlace {
  Point2 at;
  std::string why;
};
// The worst of each kind, none of them close to another.
std::vector<WeakPlace> WeakPlacesOf(const MapQuality& quality);

}  // namespace rumbo::formats
