#include "core/calibration/sensor_fits.h"

#include <Eigen/LU>
#include <algorithm>

#include "core/fixes/fix_on_map.h"
#include "core/motion/gyro_integrator.h"

namespace rumbo::calibration {
namespace {

constexpr Stamp kGyroWindow = 3 * kSecond;
constexpr double kLargestScaleSigma = 0.005;
constexpr double kFixWindowM = 10;
constexpr Stamp kLongestPathGap = kSecond;
constexpr double kLargestLeverSigmaM = 0.05;
constexpr double kLargestDelaySigmaS = 0.04;
constexpr int kRobustRounds = 12;
constexpr double kHalfWeightMedians = 4;
constexpr std::size_t kFewestRows = 12;
constexpr int kGroupsOfRows = 12;

// An error, and its derivative by up to three unknowns.
struct Row {
  double error;
  Vector3 by_unknowns;
};

struct Solution {
  Vector3 values = Vector3::Zero();
  Vector3 sigmas = Vector3::Constant(HUGE_VAL);
};

// Gauss-Newton with Cauchy's weights. The errors give two measures of its sigmas, and the larger
// counts: their size and what rows that are `stride` apart share of it, and the scatter of the
// pulls of whole groups of rows.
template <typename RowsAt>
Solution SolveRobustly(const RowsAt& rows_at, std::size_t stride) {
  Solution solution;
  for (int round = 0; round < kRobustRounds; ++round) {
    const std::vector<Row> rows = rows_at(solution.values);
    if (rows.size() < kFewestRows) return {};
    std::vector<double> sizes;
    sizes.reserve(rows.size());
    for (const Row& row : rows) sizes.push_back(std::abs(row.error));
    const double scale = kHalfWeightMedians * Summarize(sizes).median + 1e-9;
    // It keeps what no row determines in its place.
    Matrix3 information = 1e-9 * Matrix3::Identity();
    Vector3 gradient = Vector3::Zero();
    double squares = 1e-18;
    double shared = 0;
    Eigen::Matrix<double, 3, kGroupsOfRows> pulls = decltype(pulls)::Zero();
    const auto weight_of = [scale](const Row& row) { return 1 / (1 + Square(row.error / scale)); };
    for (std::size_t i = 0; i < rows.size(); ++i) {
      const Row& row = rows[i];
      const double pull = weight_of(row) * row.error;
      information += weight_of(row) * row.by_unknowns * row.by_unknowns.transpose();
      gradient += pull * row.by_unknowns;
      pulls.col(static_cast<int>(i * kGroupsOfRows / rows.size())) += pull * row.by_unknowns;
      squares += Square(pull);
      if (i >= stride) shared += pull * weight_of(rows[i - stride]) * rows[i - stride].error;
    }
    const double correlation = std::clamp(shared / squares, 0.0, 0.99);
    const double variance =
        2 * squares / static_cast<double>(rows.size()) * (1 + correlation) / (1 - correlation);
    solution.values -= information.inverse() * gradient;
    const Vector3 scatter = 2 * (information.inverse() * pulls).rowwise().squaredNorm();
    solution.sigmas = (variance * information.inverse().diagonal()).cwiseMax(scatter).cwiseSqrt();
  }
  return solution;
}

std::optional<Uncertain> IfSure(const Solution& solution, int index, double nominal,
                                double largest_sigma) {
  if (!(solution.sigmas[index] <= largest_sigma)) return std::nullopt;
  return Uncertain{nominal + solution.values[index], solution.sigmas[index]};
}

// The turn of the path and of the gyro, over one window.
struct Turn {
  double path_rad = 0;
  double gyro_rad = 0;
  Stamp span = 0;
};

void AddTurns(const Robot& robot, const Ride& ride, std::vector<Turn>& turns) {
  GyroIntegrator gyro;
  auto reading = ride.gyro.begin();
  Turn turn;
  double angle_rad = 0;
  for (std::size_t i = 1; i < ride.path.size(); ++i) {
    const TrackPoint& from = ride.path[i - 1];
    const TrackPoint& to = ride.path[i];
    for (; reading != ride.gyro.end() && CompletionTime(*reading, robot) <= to.stamp; ++reading)
      gyro.Add(CompletionTime(*reading, robot), std::get<ImuSample>(reading->data), robot.imu);
    const double before_rad = std::exchange(angle_rad, gyro.AngleAt(to.stamp));
    if (i == 1 || !gyro.Covers(from.stamp, to.stamp) || to.stamp - from.stamp > kLongestPathGap) {
      turn = {};
      continue;
    }
    turn.path_rad += WrapAngle(to.pose.yaw - from.pose.yaw);
    turn.gyro_rad += angle_rad - before_rad;
    turn.span += to.stamp - from.stamp;
    if (turn.span >= kGyroWindow) turns.push_back(std::exchange(turn, {}));
  }
}

std::optional<Pose2> PoseAt(std::span<const TrackPoint> path, Stamp stamp) {
  const auto after = std::ranges::upper_bound(path, stamp, {}, &TrackPoint::stamp);
  if (after == path.begin() || after == path.end()) return std::nullopt;
  const TrackPoint& before = after[-1];
  if (after->stamp - before.stamp > kLongestPathGap) return std::nullopt;
  return Interpolate(before.pose, after->pose,
                     ToSeconds(stamp - before.stamp) / ToSeconds(after->stamp - before.stamp));
}

// Some metres of one ride's fixes, with the time of each.
struct Window {
  std::span<const TrackPoint> path;
  std::vector<std::pair<Stamp, FixOnMap>> fixes;
};

void AddWindows(const Robot& robot, std::size_t sensor, const Ride& ride,
                std::vector<Window>& windows) {
  std::optional<Georeference> place;
  std::optional<Pose2> last;
  double travelled_m = kFixWindowM;
  for (const Reading& reading : ride.fixes) {
    const auto& fix = std::get<Fix>(reading.data);
    const Stamp time = CompletionTime(reading, robot);
    const std::optional<Pose2> pose = PoseAt(ride.path, time);
    if (fix.sensor != sensor || !pose) continue;
    if (travelled_m >= kFixWindowM) {
      windows.push_back({ride.path});
      travelled_m = 0;
      if (const auto* earth = std::get_if<EarthPoint>(&fix.position)) place = {*earth};
    }
    travelled_m += Distance(*pose, last.value_or(*pose));
    last = pose;
    if (const auto placed = FixOnMap::Of(fix, robot, place))
      windows.back().fixes.emplace_back(time, *placed);
  }
}

// The path is laid on the fixes first, so what a shift or a turn of it explains counts for nothing.
void AddRows(const Window& window, const Vector3& errors, std::vector<Row>& rows) {
  constexpr double kSpeedSpanS = 0.2;
  std::vector<PosePair> pairs;
  std::vector<Eigen::Matrix<double, 2, 3>> derivatives;
  for (const auto& [stamp, fix] : window.fixes) {
    const Pose2 mount = Plus(fix.mount, {errors.x(), errors.y(), 0});
    const Stamp time = stamp - FromSeconds(errors.z());
    const auto pose = PoseAt(window.path, time);
    const auto before = PoseAt(window.path, time - FromSeconds(kSpeedSpanS / 2));
    const auto after = PoseAt(window.path, time + FromSeconds(kSpeedSpanS / 2));
    if (!pose || !before || !after) continue;
    pairs.push_back({{.pose = *pose * mount}, fix.measured});
    derivatives.emplace_back() << Transform2(*pose).rotation,
        Minus(*before * mount, *after * mount).head<2>() / kSpeedSpanS;
  }
  if (pairs.size() < kFewestRows / 2) return;
  // Only the better fixes place the path.
  Pose2 path_from_fixes = Inverse(Alignment(pairs));
  const auto miss_m = [&](const PosePair& pair) {
    return Distance(pair.estimate.pose, path_from_fixes * pair.reference);
  };
  std::vector<PosePair> better = pairs;
  std::ranges::stable_sort(better, {}, miss_m);
  const double most_m = kHalfWeightMedians * miss_m(better[better.size() / 2]);
  std::erase_if(better, [&](const PosePair& pair) { return miss_m(pair) > most_m; });
  path_from_fixes = Inverse(Alignment(better));

  std::vector<Eigen::Matrix<double, 2, 3>> by_frame;
  Matrix3 frame = 1e-9 * Matrix3::Identity();
  Matrix3 coupling = Matrix3::Zero();
  for (std::size_t i = 0; i < pairs.size(); ++i) {
    by_frame.emplace_back(
        CarriedError(pairs[0].estimate.pose, pairs[i].estimate.pose).topRows<2>());
    frame += by_frame[i].transpose() * by_frame[i];
    coupling += by_frame[i].transpose() * derivatives[i];
  }
  const Matrix3 absorbed = frame.inverse() * coupling;
  for (std::size_t i = 0; i < pairs.size(); ++i) {
    const Vector3 miss = Minus(pairs[i].estimate.pose, path_from_fixes * pairs[i].reference);
    const Eigen::Matrix<double, 2, 3> left = derivatives[i] - by_frame[i] * absorbed;
    for (const int axis : {0, 1}) rows.push_back({miss[axis], left.row(axis)});
  }
}

}  // namespace

std::optional<Uncertain> FitGyroScale(const Robot& robot, std::span<const Ride> rides) {
  std::vector<Turn> turns;
  for (const Ride& ride : rides) AddTurns(robot, ride, turns);
  // The unknowns are the scale's error and the bias.
  const Solution solution = SolveRobustly(
      [&turns](const Vector3& at) {
        std::vector<Row> rows;
        for (const Turn& turn : turns) {
          const Vector3 by_unknowns(turn.gyro_rad, -ToSeconds(turn.span), 0);
          rows.push_back({turn.gyro_rad + by_unknowns.dot(at) - turn.path_rad, by_unknowns});
        }
        return rows;
      },
      1);
  const std::optional<Uncertain> factor = IfSure(solution, 0, 1, kLargestScaleSigma);
  if (!factor) return std::nullopt;
  return Uncertain{factor->value * robot.imu.gyro_scale, factor->sigma};
}

FixSensorFit FitFixSensor(const Robot& robot, std::size_t sensor, std::span<const Ride> rides) {
  std::vector<Window> windows;
  for (const Ride& ride : rides) AddWindows(robot, sensor, ride, windows);
  const Solution solution = SolveRobustly(
      [&windows](const Vector3& at) {
        std::vector<Row> rows;
        // A step along what nothing determines may be of any size.
        if (!(at.norm() < 100)) return rows;
        for (const Window& window : windows) AddRows(window, at, rows);
        return rows;
      },
      2);
  const FixSensor nominal = robot.fix_sensor(sensor);
  return {IfSure(solution, 0, nominal.robot_from_sensor.x, kLargestLeverSigmaM),
          IfSure(solution, 1, nominal.robot_from_sensor.y, kLargestLeverSigmaM),
          IfSure(solution, 2, nominal.time_offset_s, kLargestDelaySigmaS)};
}

}  // namespace rumbo::calibration
