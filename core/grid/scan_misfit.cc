#include "core/grid/scan_misfit.h"

#include <algorithm>
#include <array>
#include <bit>
#include <numeric>
#include <span>
#include <utility>

#include "absl/container/inlined_vector.h"
#include "core/geometry/matrices.h"

namespace rumbo {
namespace {

constexpr ScanMisfitParams kScanMisfit;

// `point` is in cells from the grid's corner.
inline Cell CellAt(const OccupancyGrid& grid, const Vector2& point) {
  const auto floor = [](double x) {
    return static_cast<int>(std::clamp<double>(x, -1, kMaxGridSide) + 1) - 1;
  };
  return grid.At(floor(point.x()), floor(point.y()));
}

double OnWallCells(const OccupancyGrid& grid) {
  return 1 + kScanMisfit.on_wall_m / grid.resolution_m;
}

// A beam, in cells. It is followed until it enters a wall, or has gone as far as `until`.
struct Ray {
  Vector2 At(double distance) const { return from + distance * way; }
  bool is_stopped() const { return along < until; }

  Vector2 from;
  Vector2 way;
  double until;
  double along = 1;
};

struct Return {
  Vector2 end;
  double length;
  double near;  // Within which it is on a wall.
  double off_wall;
  Cell ground;
};

template <typename T>
using PerBeam = absl::InlinedVector<T, kScanMisfit.beams>;

// Whether neither neighbour is on one surface with it. Dust, rain and sunlight give such returns.
bool IsSpeck(const ScanPoints& points, std::size_t i) {
  const double apart_m =
      kScanMisfit.on_wall_m + kLikelySigmas * points.range[i] * points.spacing_rad;
  return std::ranges::none_of(std::array{i - 1, i + 1}, [&](std::size_t other) {
    return other < points.range.size() && std::abs(points.range[other] - points.range[i]) < apart_m;
  });
}

// The indices of the returns that are followed, evenly spaced among all.
PerBeam<std::size_t> SampleOf(const ScanPoints& points) {
  const std::span<const float> ranges = points.range;
  const std::size_t returns = points.returns;
  const std::size_t wanted = std::min(kScanMisfit.beams, returns);
  // The ranges' noise picks the first, so that a standing robot does not test the same ones again.
  const auto phase =
      std::bit_cast<std::uint32_t>(std::accumulate(ranges.begin(), ranges.end(), 0.F));
  PerBeam<std::size_t> sample;
  for (std::size_t i = 0, owed = phase % std::max<std::size_t>(returns, 1); i < ranges.size();
       ++i) {
    owed += ranges[i] > 0 ? wanted : 0;
    // The next return takes a speck's turn, unless its own has come.
    if (owed < returns || ranges[i] == 0 ||
        (owed + kScanMisfit.beams < 2 * returns && IsSpeck(points, i)))
      continue;
    owed -= returns;
    sample.push_back(i);
  }
  return sample;
}

// Each ray strides by the distance to the nearest wall. They take turns, so that none waits for its
// last stride.
void Follow(const ScanOnGrid& scan, std::span<Ray> rays) {
  PerBeam<Ray*> open(rays.size());
  std::size_t count = 0;
  for (Ray& ray : rays) {
    if (ray.is_stopped()) open[count++] = &ray;
  }
  constexpr int kCell = DistanceField::kDistanceUnitsPerCell;
  const int longest = (scan.field.reach_cells() - 1) * kCell;
  while (count > 0) {
    for (Ray* ray : std::span(open.data(), std::exchange(count, 0))) {
      const Vector2 at = ray->At(ray->along);
      const int clear = scan.field.ClearanceAt(at.x(), at.y());
      if (clear < 2 * kCell && CellAt(scan.grid, at) == Cell::kOccupied) continue;
      ray->along += std::min(std::max(clear - kCell, kCell / 2), longest) * (1.0 / kCell);
      open[count] = ray;
      count += ray->is_stopped() ? 1 : 0;
    }
  }
}

// How far a return lies behind the first wall on its way, at a right angle to that wall.
double Behind(const ScanOnGrid& scan, const Ray& ray, const Return& beam, double deep) {
  if (!ray.is_stopped()) return 0;
  const Vector2 hit = ray.At(ray.along);
  const DistanceField::Sample face = scan.field.AtGridPoint(hit.x(), hit.y());
  const double behind =
      (beam.length - ray.along) * std::abs(Vector2(face.gradient_x, face.gradient_y).dot(ray.way));
  if (behind <= deep) return behind;
  // A beam that passes the edge of a thing may do so from the right pose too.
  const Vector2 before = ray.At(ray.along - 2 * beam.near);
  const Vector2 aside = Perpendicular(ray.way) * OnWallCells(scan.grid);
  std::array<Ray, 2> sides = {
      {{before + aside, ray.way, 6 * beam.near}, {before - aside, ray.way, 6 * beam.near}}};
  Follow(scan, sides);
  return std::ranges::all_of(sides, &Ray::is_stopped) ? behind : 0;
}

}  // namespace

ScanMisfit MisfitOf(const ScanOnGrid& scan, const Pose2& map_from_robot) {
  const auto& [grid, field, points, lidar, kernels, depth_m] = scan;
  const double per_m = 1 / grid.resolution_m;
  const Transform2 grid_from_robot(Between(grid.map_from_grid, map_from_robot));
  const Vector2 origin = grid_from_robot * Vector2(points.origin.x, points.origin.y) * per_m;
  const double depth = 2 * depth_m * per_m;
  const double past_wall = kScanMisfit.past_wall_m * per_m;
  PerBeam<Return> returns;
  PerBeam<Ray> rays;
  for (const std::size_t i : SampleOf(points)) {
    const Vector2 end = grid_from_robot * Vector2(points.x[i], points.y[i]) * per_m;
    const double near = OnWallCells(grid) + 2 * RangeSigma(lidar, points.range[i]) * per_m;
    const double length = (end - origin).norm();
    const double off_wall = std::abs(field.AtGridPoint(end.x(), end.y()).distance);
    returns.push_back({end, length, near, off_wall, CellAt(grid, end)});
    // If it ends on a wall, only one that stands well before that tells anything.
    rays.push_back({origin, (end - origin) / length,
                    off_wall < near ? length - near - depth - past_wall : length});
  }
  Follow(scan, rays);

  ScanMisfit misfit;
  double at_walls = 0;
  double distrust = 0;
  for (std::size_t i = 0; i < rays.size(); ++i) {
    const auto& [end, length, near, off_wall, ground] = returns[i];
    const double deep = near + depth;
    double behind = Behind(scan, rays[i], returns[i], deep);
    const bool is_in_wall = ground == Cell::kOccupied && behind <= field.thickness_m() * per_m;
    double share = field.TrustAtGridPoint(end.x(), end.y());
    if (behind > deep + past_wall && !is_in_wall) {
      // If it ends on another wall, the first may be of glass.
      const double against = off_wall < near ? kScanMisfit.past_glass_share : 1;
      const Vector2 hit = rays[i].At(rays[i].along);
      const double stands = field.TrustAtGridPoint(hit.x(), hit.y());
      misfit.against += stands * against;
      misfit.unexplained += stands * (1 - against);
      // As far as that wall may have gone, the beam counts by where it ends.
      share *= 1 - stands;
      distrust -= stands;
      behind = 0;
    }
    distrust += 1 - share;
    if (off_wall < near || is_in_wall) {
      at_walls += share;
      misfit.depth_m += share * (ground == Cell::kFree ? -off_wall : off_wall);
      if (off_wall >= deep) misfit.unexplained += share;
    } else if (behind > 0 && ground != Cell::kFree) {
      (behind > deep ? misfit.against : misfit.unexplained) += share;
    } else {
      (ground == Cell::kFree ? misfit.unexplained : misfit.unknown) += share;
    }
  }
  const auto count = static_cast<double>(std::max<std::size_t>(rays.size(), 1));
  const double counted = CountedOf(count, distrust);
  misfit.unknown += counted - (count - distrust);
  for (double* share : {&misfit.against, &misfit.unexplained, &misfit.unknown}) *share /= counted;
  misfit.depth_m /= per_m * std::max(at_walls, 1.0);
  return misfit;
}

bool EndsOffTheMap(const OccupancyGrid& grid, const DistanceField& field, const Point2& end) {
  const Pose2 on_grid = Between(grid.map_from_grid, {end.x, end.y, 0});
  const Vector2 point = Vector2(on_grid.x, on_grid.y) / grid.resolution_m;
  if (field.TrustAtGridPoint(point.x(), point.y()) == 0) return true;
  // Walls still draw beams from somewhat further than those that count as on them.
  return CellAt(grid, point) == Cell::kUnknown &&
         std::abs(field.AtGridPoint(point.x(), point.y()).distance) > 2 * OnWallCells(grid);
}

}  // namespace rumbo
