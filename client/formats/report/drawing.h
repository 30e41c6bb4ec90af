#pragma once

#include <span>
#include <string>
#include <vector>

#include "core/map/map.h"

// The parts of an SVG picture of a site from above. They need no style sheet.
namespace rumbo::formats {

inline constexpr double kPlanWidth = 900;
inline constexpr double kPlanHeight = 592;

// From metres to the drawing's pixels.
struct View {
  Point2 centre;
  double scale = 1;

  Point2 operator()(double x, double y) const {
    return {kPlanWidth / 2 + (x - centre.x) * scale, kPlanHeight / 2 - (y - centre.y) * scale};
  }
};

// For HTML and SVG, in text and in attributes.
std::string Escaped(const std::string& text);

// Grey pixels, row by row from the top, as an image in the unit of one pixel.
std::string Picture(const std::vector<std::uint8_t>& pixels, int width, int height,
                    const std::string& transform);
std::string DrawGrid(const OccupancyGrid& grid, const View& view);
// Its zones, landmarks and stations.
std::string DrawSiteParts(const Map& map, const View& view);
// Numbered from 1.
std::string DrawMarks(std::span<const Point2> marks, const View& view);
std::string DrawScaleBar(const View& view);

}  // namespace rumbo::formats
