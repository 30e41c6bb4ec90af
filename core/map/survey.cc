#include "core/map/survey.h"

#include <algorithm>
#include <utility>

#include "core/map/station_tracker.h"
#include "core/motion/weighted_travel.h"

namespace rumbo {
namespace {

constexpr double kArrivalReachM = 0.3;
constexpr double kArrivalTurnRad = 0.3;
constexpr double kRestingM = 0.003;  // Of weighted travel.
constexpr double kLeftM = 0.5;

constexpr std::size_t kMostSquares = 100'000;
constexpr std::size_t kMostSurveyedRobots = 2000;
constexpr std::size_t kMostSamples = 4000;
constexpr std::size_t kMostKeptScans = 300;
constexpr std::size_t kKeptEnds = 180;
constexpr std::size_t kMostArrivals = 5000;
// Past these, a square's means follow what is new.
constexpr std::uint32_t kRememberedSamples = 200;

template <typename T>
void KeepLast(std::size_t most, std::vector<T>& all) {
  if (all.size() > most) all.erase(all.begin(), all.end() - static_cast<std::ptrdiff_t>(most));
}

void AddTo(Survey::Square& square, const Survey::Square& more) {
  square = {square.samples + more.samples, square.bounds_m + more.bounds_m, square.fits + more.fits,
            square.losses + more.losses};
  if (square.samples <= kRememberedSamples) return;
  const double share = 1.0 * kRememberedSamples / square.samples;
  square = {kRememberedSamples, share * square.bounds_m, share * square.fits, square.losses};
}

void AddScan(KeptScan scan, std::vector<KeptScan>& scans) {
  const Survey::Key key = Survey::KeyOf({scan.pose.x, scan.pose.y});
  std::erase_if(scans, [&key](const KeptScan& each) {
    return Survey::KeyOf({each.pose.x, each.pose.y}) == key;
  });
  scans.push_back(std::move(scan));
  KeepLast(kMostKeptScans, scans);
}

}  // namespace

std::optional<Arrival> ArrivalWatch::Add(const Map& map, const Estimate& estimate,
                                         const std::optional<StationPose>& by_view) {
  const Pose2& odom = estimate.odom_from_robot;
  if (told_ && Distance(*told_, odom) > kLeftM) told_.reset();
  if (stopped_.stamp == 0 || estimate.stamp < stopped_.stamp ||
      WeightedTravel(Log(Between(stopped_.odom_from_robot, odom))) > kRestingM)
    stopped_ = estimate;
  if (told_ || estimate.stamp - stopped_.stamp < kSecond ||
      estimate.status != TrackingStatus::kTracking)
    return std::nullopt;
  const Station* station = StationNear(map, estimate.map_from_robot, kArrivalReachM);
  if (station == nullptr) return std::nullopt;
  Arrival arrival = {.station = station->name,
                     .by_map = Between(station->pose, estimate.map_from_robot)};
  if (std::abs(arrival.by_map.yaw) > kArrivalTurnRad) return std::nullopt;
  if (by_view && by_view->name == station->name) arrival.by_view = by_view->station_from_robot;
  told_ = odom;
  return arrival;
}

Survey::Key Survey::KeyOf(const Point2& point) {
  const auto index = [](double at) {
    return static_cast<int>(std::floor(std::clamp(at, -1e9, 1e9) / kSquareM));
  };
  return {index(point.x), index(point.y)};
}

Point2 Survey::CentreOf(const Key& key) {
  return {(key.first + 0.5) * kSquareM, (key.second + 0.5) * kSquareM};
}

void Survey::Add(const std::string& robot_id, const PreparedMap& map, const PlacedScan& placed) {
  const Estimate& estimate = placed.estimate;
  const Pose2& pose = estimate.map_from_robot;
  AddTo(squares[KeyOf({pose.x, pose.y})],
        {1, std::min(estimate.bound_m, 10.0), estimate.match_score});
  if (!map.field || estimate.status != TrackingStatus::kTracking || placed.scan.ranges_m.empty())
    return;
  const ScanPoints points = placed.Points();
  const ScanFit fit = FitAlone(map, points, pose);
  samples.push_back(
      {robot_id, placed.scan.lidar, {pose.x, pose.y}, fit.score, Between(pose, fit.pose)});
  KeepLast(kMostSamples, samples);
  AddScan({pose, points.origin, placed.Ends(kKeptEnds)}, scans);
}

void Survey::Merge(const Survey& other) {
  if (since_unix_s == 0) since_unix_s = other.since_unix_s;
  for (const auto& [key, square] : other.squares) {
    if (squares.size() < kMostSquares || squares.contains(key)) AddTo(squares[key], square);
  }
  for (const auto& [robot_id, seconds] : other.status_s) {
    if (status_s.size() >= kMostSurveyedRobots && !status_s.contains(robot_id)) continue;
    StatusSeconds& own = status_s[robot_id];
    std::ranges::transform(own, seconds, own.begin(), std::plus());
  }
  samples.insert(samples.end(), other.samples.begin(), other.samples.end());
  arrivals.insert(arrivals.end(), other.arrivals.begin(), other.arrivals.end());
  for (const KeptScan& scan : other.scans) AddScan(scan, scans);
  KeepLast(kMostSamples, samples);
  KeepLast(kMostArrivals, arrivals);
}

void Survey::Move(const Pose2& new_from_old) {
  for (const auto& [key, square] : std::exchange(squares, {}))
    AddTo(squares[KeyOf(new_from_old * CentreOf(key))], square);
  for (Sample& sample : samples) sample.at = new_from_old * sample.at;
  for (KeptScan& scan : scans) scan.pose = new_from_old * scan.pose;
}

std::vector<MeasuredPlace> Survey::Places() const {
  std::vector<MeasuredPlace> places;
  places.reserve(squares.size());
  for (const auto& [key, square] : squares) {
    const double count = std::max(square.samples, 1U);
    places.push_back({CentreOf(key), square.samples, square.bounds_m / count, square.fits / count,
                      square.losses});
  }
  return places;
}

}  // namespace rumbo
