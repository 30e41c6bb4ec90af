#pragma once

#include <bitset>
#include <deque>
#include <mutex>
#include <string>

#include "client/cli/simulation/tracked_session.h"
#include "client/formats/report/report.h"
#include "core/scan/point_cloud.h"

namespace rumbo::cli {

// Gathers what `replay --report` shows. For comparison, it runs the same readings through a second
// session that uses the odometry alone. Add may be called from the two threads of a replay.
class ReplayReport {
 public:
  absl::Status Open(const SessionConfig& config, const Map& map, std::vector<TrackPoint> reference);

  absl::Status Add(const Reading& reading);
  void Add(const Estimate& estimate);

  absl::Status Write(const std::string& title, std::vector<std::string> warnings,
                     const formats::Path& path);

 private:
  void PlaceScans(Stamp before);
  void AddToMoments(const Scan& scan);

  formats::Report report_;
  Robot robot_;
  std::optional<Backend> backend_;
  TrackedSession odometry_;
  bool has_odometry_ = false;

  std::mutex mutex_;
  std::deque<Reading> scans_;  // Waiting for their estimates.
  Estimate latest_;
  std::optional<PointCloud> cloud_;  // Only if there is no grid to draw.
  Stamp moment_period_ = kSecond / 2;
  std::bitset<kMaxLidars> lidars_in_moment_;
};

}  // namespace rumbo::cli
