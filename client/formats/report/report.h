#pragma once

#include <string>
#include <vector>

#include "client/formats/diagnostics.h"
#include "core/eval/evaluation.h"
#include "core/map/map.h"
#include "core/scan/point_cloud.h"

namespace rumbo::formats {

// One run, with everything in the same frame. All but the estimates may be empty.
struct Report {
  std::string title;
  std::vector<TrackPoint> estimates;
  std::vector<TrackPoint> odometry;
  std::vector<TrackPoint> reference;
  Map map;
  std::vector<CloudCell> cloud;
};

// One HTML page that needs no script and no other file.
absl::Status WriteReport(const Report& report, const Path& path);

}  // namespace rumbo::formats
