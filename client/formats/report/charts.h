#pragma once

#include <string>
#include <vector>

#include "core/base/statistics.h"
#include "core/geometry/pose2.h"

// SVG charts. Their value axes are logarithmic, as odometry errs a hundred times more than a
// filter. `style` is a CSS class.
namespace rumbo::formats {

struct Series {
  std::string style;
  std::vector<Point2> points;  // Seconds, and values.
};
std::string DrawTimeChart(const std::vector<Series>& series, const std::string& label);

// The worst score from 0 to 1 at each time, on a linear axis. Below it, each band marks the times
// of its points, over those of the bands before it.
std::string DrawScoreChart(Series scores, const std::vector<Series>& bands, double span_s,
                           const std::string& label);

struct Box {
  std::string style;
  Statistics statistics;
};
// Quartiles, with whiskers from the least value to the greatest.
std::string DrawBoxPlot(const std::vector<Box>& boxes, const std::string& label);

// The nearest of 1, 2 or 5 times a power of ten.
double RoundStep(double value);

}  // namespace rumbo::formats
