#pragma once

#include <string>

#include "client/formats/report/report.h"

namespace rumbo::formats {

struct PlanView {
  std::string svg;
  double ellipse_scale = 1;  // Ellipses are magnified by this, if they would be too small to see.
};

// The paths and 95% ellipses from above, over the map or the cloud.
PlanView DrawPlan(const Report& report);

// The half axes of a position's 95% ellipse, and the direction of the longer one.
struct Ellipse {
  double major_m;
  double minor_m;
  double angle_rad;
};
Ellipse EllipseOf(const Covariance3& covariance);

}  // namespace rumbo::formats
