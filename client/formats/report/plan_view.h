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

}  // namespace rumbo::formats
