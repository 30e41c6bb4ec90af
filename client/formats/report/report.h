#pragma once

#include <string>
#include <utility>
#include <vector>

#include "client/formats/diagnostics.h"
#include "core/eval/evaluation.h"
#include "core/grid/grid_changes.h"
#include "core/map/map.h"
#include "core/scan/point_cloud.h"

namespace rumbo::formats {

// What the lidars saw at one time, placed by the estimate.
struct Moment {
  TrackPoint estimate;
  std::vector<Point2> returns;
};

// One run, with everything in the same frame. All but the estimates may be empty.
struct Report {
  std::string title;
  std::vector<TrackPoint> estimates;
  std::vector<std::vector<TrackPoint>> more_paths;  // Of other recordings on the same map.
  std::vector<TrackPoint> odometry;
  std::vector<TrackPoint> reference;
  Map map;
  std::vector<CellChange> changes;  // That made the map from an earlier one.
  std::vector<CloudCell> cloud;
  std::vector<Moment> moments;
  std::vector<std::pair<Stamp, double>> scores;
  std::vector<std::string> warnings;
  std::vector<Point2> marks;   // Places that the warnings name by number, from 1.
  bool is_of_mapping = false;  // It then shows the whole map, and has no statuses.
};

// One HTML page that needs no script and no other file.
absl::Status WriteReport(const Report& report, const Path& path);

}  // namespace rumbo::formats
