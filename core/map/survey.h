#pragma once

#include <array>
#include <map>
#include <string>
#include <vector>

#include "core/map/placed_scan.h"
#include "core/map/versions.h"

namespace rumbo {

// A robot's coming to rest at a station.
struct Arrival {
  std::string robot_id;
  std::string station;
  double unix_s = 0;
  Pose2 by_map;                  // In the station's frame.
  std::optional<Pose2> by_view;  // The same.
};

// Tells each arrival once, when the robot has stood for a second.
class ArrivalWatch {
 public:
  // The result has no robot or time.
  std::optional<Arrival> Add(const Map& map, const Estimate& estimate,
                             const std::optional<StationPose>& by_view);

 private:
  Estimate stopped_;
  std::optional<Pose2> told_;  // In the odom frame.
};

// What a fleet has measured on one map, within bounds of size.
struct Survey {
  static constexpr double kSquareM = 2;
  using Key = std::pair<int, int>;
  static Key KeyOf(const Point2& point);
  static Point2 CentreOf(const Key& key);

  struct Square {
    std::uint32_t samples = 0;
    double bounds_m = 0;  // These two are sums.
    double fits = 0;
    std::uint32_t losses = 0;
  };
  // Of one scan, by itself.
  struct Sample {
    std::string robot_id;
    std::uint32_t lidar = 0;
    Point2 at;
    double fit = 0;
    Pose2 shift;  // From the estimate to where it fits best.
  };
  using StatusSeconds = std::array<double, kTrackingStatusNames.size()>;

  // The robot had a pose.
  void Add(const std::string& robot_id, const PreparedMap& map, const PlacedScan& placed);
  // It is later than this.
  void Merge(const Survey& other);
  void Move(const Pose2& new_from_old);

  std::vector<MeasuredPlace> Places() const;
  // Where robots disagree with the map: whether it is the place's fault, or one robot's.
  std::vector<Culprit> Culprits(const Map& map) const;

  double since_unix_s = 0;
  std::map<Key, Square> squares;
  std::map<std::string, StatusSeconds> status_s;  // By the robot.
  // The latest of each, oldest first. No two scans are from one square.
  std::vector<Sample> samples;
  std::vector<KeptScan> scans;
  std::vector<Arrival> arrivals;
};

}  // namespace rumbo
