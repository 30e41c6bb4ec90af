#include "core/map/quality.h"

#include <Eigen/LU>
#include <algorithm>

#include "core/base/check_ranges.h"
#include "core/geometry/principal_axes.h"
#include "core/grid/beam_matcher.h"
#include "core/map/placed_scan.h"
#include "core/search/grid_search.h"

namespace rumbo {
namespace {

struct QualityParams {
  double least_spacing_m = 0.5;
  double most_places = 20'000;
  double clearance_m = 0.25;
  int rays = 120;
  // Of a usual robot.
  double scans_per_m = 10;
  double drift_m2_per_m = 2e-5;
  double scale_error = 0.001;
  double unknown_m2 = 100;
  // A direction with less than this share of the information on position has none, as the steps in
  // a wall's cells feign some.
  double feigned_share = 0.004;
  double even_share = 0.05;
  std::size_t most_twin_searches = 300;
  int work_of_a_search = 150'000;
  double twin_cost = 0.15;
  double twin_apart_m = 1;
};
constexpr QualityParams kQuality;

using Matrix2 = Eigen::Matrix2d;

// Places on the floor, in rows along the grid's axes.
struct Lattice {
  struct Place {
    Point2 at;
    Matrix2 information;  // Of the scans along one step, in the grid's axes.
    std::vector<Point2> ends;
  };

  const Place* At(int x, int y) const {
    return x >= 0 && y >= 0 && x < width && y < height && places[y * width + x]
               ? &*places[y * width + x]
               : nullptr;
  }

  double spacing_m;
  int width;
  int height;
  std::vector<std::optional<Place>> places;
};

Lattice::Place LookAround(const PreparedMap& map, const LidarKind& lidar, const Point2& at,
                          double step_m) {
  const OccupancyGrid& grid = map.trusted_grid();
  const Pose2 pose = {at.x, at.y, grid.map_from_grid.yaw};
  const Matrix3 to_grid = Rotation(-pose.yaw);
  Lattice::Place place = {at};
  Matrix3 information = 1e-6 * Matrix3::Identity();
  for (int i = 0; i < kQuality.rays; ++i) {
    const Vector2 way = UnitVector(2 * kPi * (i + 0.5) / kQuality.rays);
    const auto seen = ExpectRange(grid, *map.field, pose, Vector2::Zero(), way, lidar.range_m);
    if (!seen) continue;
    const Vector2 end = seen->range_m * way;
    const Point2 on_grid = Between(grid.map_from_grid, pose) * Point2{end.x(), end.y()};
    const Vector3 h = to_grid * seen->by_pose;
    const double variance =
        Square(lidar.range_sigma_m) +
        h.head<2>().squaredNorm() * Square(kGridNoise.cell_sigma * grid.resolution_m);
    information +=
        map.field->TrustAtGridPoint(on_grid.x / grid.resolution_m, on_grid.y / grid.resolution_m) *
        h * h.transpose() / variance;
    place.ends.push_back({end.x(), end.y()});
  }
  // Beams that are closer together than the cells tell no more.
  const double beams =
      std::min<double>(lidar.beams, lidar.view_rad * kTypicalRangeM / grid.resolution_m);
  const Matrix2 position =
      information.topLeftCorner<2, 2>() -
      information.topRightCorner<2, 1>() * information.bottomLeftCorner<1, 2>() / information(2, 2);
  const PrincipalAxes axes = PrincipalAxesOf(position(0, 0), position(0, 1), position(1, 1));
  const Vector2 strong = UnitVector(axes.angle_rad());
  const Vector2 weak = Perpendicular(strong);
  place.information =
      beams / kQuality.rays * kQuality.scans_per_m * step_m *
      (axes.major * strong * strong.transpose() +
       std::max(0.0, axes.minor - kQuality.feigned_share * axes.major) * weak * weak.transpose());
  return place;
}

Lattice LatticeOf(const PreparedMap& map, const LidarKind& lidar) {
  const OccupancyGrid& grid = map.trusted_grid();
  const auto floor = static_cast<double>(std::ranges::count(grid.cells, Cell::kFree));
  const int step = static_cast<int>(std::ceil(std::max(kQuality.least_spacing_m / grid.resolution_m,
                                                       std::sqrt(floor / kQuality.most_places)) -
                                              1e-6));
  Lattice lattice = {step * grid.resolution_m, grid.width / step, grid.height / step};
  for (int y = step / 2; y < lattice.height * step; y += step) {
    for (int x = step / 2; x < lattice.width * step; x += step) {
      std::optional<Lattice::Place>& place = lattice.places.emplace_back();
      if (grid.At(x, y) == Cell::kFree &&
          map.field->ClearanceAt(x, y) / DistanceField::kDistanceUnitsPerCell * grid.resolution_m >=
              kQuality.clearance_m)
        place = LookAround(map, lidar, grid.CentreOf(x, y), lattice.spacing_m);
    }
  }
  return lattice;
}

// The filter of a robot that drives straight, along every line of the lattice. Robots keep to long
// lines, so those count for more. Each line starts from the best that any has reached there.
std::vector<double> VariancesOf(const Lattice& lattice) {
  std::vector<Matrix2> best(lattice.places.size(), kQuality.unknown_m2 * Matrix2::Identity());
  std::vector<Vector2> sums;
  const auto drive = [&](int x, int y, int dx, int dy) {
    int length = 0;
    while (lattice.At(x + length * dx, y + length * dy) != nullptr) ++length;
    const Vector2 way = Vector2(dx, dy).normalized();
    const double step_m = lattice.spacing_m * Norm(dx, dy);
    Matrix2 covariance = best[y * lattice.width + x];
    for (int i = 0; i < length; ++i, x += dx, y += dy) {
      const double scaled_m2 = 2 * kQuality.scale_error * std::sqrt(way.dot(covariance * way));
      covariance += step_m * (kQuality.drift_m2_per_m * Matrix2::Identity() +
                              scaled_m2 * way * way.transpose());
      covariance = (covariance.inverse() + lattice.At(x, y)->information).inverse().eval();
      const int index = y * lattice.width + x;
      if (covariance.trace() < best[index].trace()) best[index] = covariance;
      sums[index] += Square(Square(length * step_m)) * Vector2(covariance.trace(), 1);
    }
  };
  for (int pass = 0; pass < 3; ++pass) {
    sums.assign(best.size(), Vector2::Zero());
    for (int way = 0; way < 9; ++way) {
      const int dx = way % 3 - 1;
      const int dy = way / 3 - 1;
      for (int i = 0; (dx != 0 || dy != 0) && i < std::ssize(best); ++i) {
        const int x = i % lattice.width;
        const int y = i / lattice.width;
        if (lattice.At(x, y) != nullptr && lattice.At(x - dx, y - dy) == nullptr)
          drive(x, y, dx, dy);
      }
    }
  }
  std::vector<double> variances;
  variances.reserve(sums.size());
  for (const Vector2& sum : sums) variances.push_back(sum.y() > 0 ? sum.x() / sum.y() : 0);
  return variances;
}

std::optional<Point2> TwinOf(const PreparedMap& map, const Lattice::Place& place) {
  GridSearch search = {.points = GridSearch::Sample(PointsAt(place.ends, {}))};
  Candidates found = {.limit = kQuality.twin_cost};
  if (!search.points.empty()) search.Advance(*map.search, {}, kQuality.work_of_a_search, found);
  std::ranges::sort(found.entries, {}, &Candidates::Entry::cost);
  const ScanPoints points = PointsAt(place.ends, {});
  const Pose2 own = {place.at.x, place.at.y, map.map.grid->map_from_grid.yaw};
  const double score = FitAlone(map, points, own).score;
  for (const Candidates::Entry& entry :
       std::span(found.entries).first(std::min<std::size_t>(found.entries.size(), 20))) {
    const ScanFit fit = FitAlone(map, points, entry.pose);
    if (Distance(fit.pose, own) > kQuality.twin_apart_m && fit.score > score - kQuality.twin_cost)
      return Point2{fit.pose.x, fit.pose.y};
  }
  return std::nullopt;
}

}  // namespace

absl::Status Validate(const LidarKind& lidar) {
  return CheckRanges("lidar.", {{"range_m", lidar.range_m, 0.5, 200},
                                {"view_rad", lidar.view_rad, 0.1, 6.3},
                                {"beams", 1.0 * lidar.beams, 8, kMaxBeams},
                                {"range_sigma_m", lidar.range_sigma_m, 1e-4, 1}});
}

PredictedQuality PredictQuality(const PreparedMap& map, const LidarKind& lidar) {
  if (!map.field) return {};
  const Lattice lattice = LatticeOf(map, lidar);
  const std::vector<double> variances = VariancesOf(lattice);
  PredictedQuality quality = {lattice.spacing_m};
  for (std::size_t i = 0; i < variances.size(); ++i) {
    if (!lattice.places[i]) continue;
    // The map's own error averages out less along a direction that only a few walls hold.
    const Matrix2& information = lattice.places[i]->information;
    const double evenness = information.determinant() / Square(information.trace() + 1);
    const double errors = 4 - 2 * std::min(1.0, evenness / kQuality.even_share);
    quality.places.push_back(
        {lattice.places[i]->at, std::sqrt(variances[i] + errors * Square(map.field->error_m()))});
  }
  const int step =
      1 + static_cast<int>(std::sqrt(quality.places.size() / kQuality.most_twin_searches));
  for (int y = step / 2; y < lattice.height; y += step) {
    for (int x = step / 2; x < lattice.width; x += step) {
      const Lattice::Place* place = lattice.At(x, y);
      if (const auto other = place != nullptr ? TwinOf(map, *place) : std::nullopt)
        quality.twins.push_back({place->at, *other});
    }
  }
  return quality;
}

}  // namespace rumbo
