#include "core/grid/beam_matcher.h"

#include <algorithm>

#include "core/geometry/chi_square.h"
#include "core/grid/ray_cast.h"
#include "core/scan/degeneracy.h"
#include "core/scan/gauss_newton.h"

namespace rumbo {
namespace {

constexpr double kGrazing = 0.2;  // The least cosine between a beam and a wall's normal.
constexpr double kHalfAgreement = kChiSquare1Dof999;  // Whatever the gate, scores mean the same.
constexpr double kExtraReachM = 1.5;
constexpr std::size_t kMostBeams = 360;
constexpr double kNarrowCells = 2;
constexpr double kConvergedM = 0.005;

}  // namespace

std::optional<ExpectedRange> ExpectRange(const OccupancyGrid& grid, const DistanceField& field,
                                         const Pose2& map_from_robot, const Vector2& origin,
                                         const Vector2& direction, double reach_m) {
  const double cell_m = grid.resolution_m;
  const Transform2 grid_from_robot(Between(grid.map_from_grid, map_from_robot));
  const Vector2 from = grid_from_robot * origin / cell_m;
  const Vector2 way = grid_from_robot.rotation * direction;
  const Vector2 to = from + way * reach_m / cell_m;
  const std::optional<CellIndex> hit = CastRay(grid, {from.x(), from.y()}, {to.x(), to.y()});
  if (!hit) return std::nullopt;

  // The cell says which wall it is, and the field where exactly that wall runs.
  const Vector2 centre(hit->x + 0.5, hit->y + 0.5);
  const DistanceField::Sample wall = field.AtGridPoint(centre.x(), centre.y());
  Vector2 normal(wall.gradient_x, wall.gradient_y);
  if (normal.isZero(0)) normal = way;
  const double facing = normal.dot(way);
  if (std::abs(facing) < kGrazing) return std::nullopt;
  const double range_m = cell_m * (normal.dot(centre - from) - wall.distance) / facing;
  const Vector2 arm = grid_from_robot.rotation * (origin + range_m * direction);
  const Vector3 by_grid_pose =
      -Vector3(normal.x(), normal.y(), normal.dot(Perpendicular(arm))) / facing;
  return ExpectedRange{range_m, Rotation(grid.map_from_grid.yaw) * by_grid_pose};
}

ScanFit BeamMatcher::Fit(const Pose2& guess, const Matrix3& uncertainty) const {
  const ScanPoints& points = scan().points;
  const Lidar& lidar = scan().lidar;
  const double cell_m = scan().grid.resolution_m;
  const Vector2 origin(points.origin.x, points.origin.y);
  const std::size_t stride = std::max<std::size_t>(points.range.size() / kMostBeams, 1);
  ScanFit fit;
  const auto linearize = [&](const Pose2& pose,
                             const Widening& widening) -> std::optional<Linearization> {
    Evidence evidence;
    Vector3 total = Vector3::Zero();
    double agreement = 0;
    double count = 0;
    double distrust = 0;
    const Pose2 grid_from_robot = Between(scan().grid.map_from_grid, pose);
    for (std::size_t i = 0; i < points.range.size(); i += stride) {
      if (points.range[i] == 0) continue;
      const Vector2 beam = Vector2(points.x[i], points.y[i]) - origin;
      const double range_m = beam.norm();
      const auto expected = ExpectRange(scan().grid, scan().field, pose, origin, beam / range_m,
                                        range_m + kExtraReachM);
      const Point2 end = grid_from_robot * Point2{points.x[i], points.y[i]};
      const double trust = scan().field.TrustAtGridPoint(end.x / cell_m, end.y / cell_m);
      ++count;
      distrust += 1 - trust;
      if (!expected) continue;
      const Vector3& h = expected->by_pose;
      const double slant = h.head<2>().squaredNorm();  // One over the cosine of incidence, squared.
      const double variance =
          Square(RangeSigma(lidar, expected->range_m)) +
          slant * (Square(kGridNoise.cell_sigma * cell_m) + Square(kBeamBearingSigmaRad * range_m));
      const double innovation = range_m - expected->range_m - scan().depth_m * std::sqrt(slant);
      const double from_pose = slant * widening.position_m2 + Square(h.z()) * widening.yaw_rad2;
      const double distance = Square(innovation) / (variance + from_pose / Widening::kVariances);
      if (!(distance <= gate_)) continue;
      const double weight = trust * Square(1 - distance / gate_) / variance;  // Tukey's biweight.
      evidence.information += weight * h * h.transpose();
      evidence.gradient += weight * h * innovation;
      total += weight * slant * Vector3(1, 1, Square(range_m));
      agreement += trust * kHalfAgreement / (kHalfAgreement + Square(innovation) / variance);
    }
    if (!(total.minCoeff() > 0)) return std::nullopt;
    fit.score = agreement / CountedOf(count, distrust);
    fit.lever_m = std::sqrt(total.z() / total.x());
    const Matrix3 keep = KeepConstrained(evidence.information,
                                         (kDegeneracy.normal_variance_rad2 * total).asDiagonal());
    return Linearization{{keep * evidence.information, keep * evidence.gradient}, fit.lever_m};
  };
  const auto solved =
      SolveGaussNewton(guess, uncertainty,
                       {.narrow_m = kNarrowCells * cell_m, .converged_m = kConvergedM}, linearize);
  if (!solved) return {.pose = guess};
  fit.pose = solved->pose;
  fit.evidence = solved->evidence;
  return fit;
}

}  // namespace rumbo
