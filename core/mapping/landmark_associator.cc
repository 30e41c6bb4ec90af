#include "core/mapping/landmark_associator.h"

#include <Eigen/LU>
#include <algorithm>

#include "core/landmarks/nearest_neighbour.h"

namespace rumbo::mapping {
namespace {

constexpr double kGate = 13.8;  // Chi-square, 2 degrees of freedom, 99.9%.
constexpr double kNewBeyond = 40;
constexpr double kInflation = 2;  // Successive sightings share some of their error.
constexpr double kWallRoughnessM = 0.03;
constexpr double kWallRoughnessRad = 0.015;
constexpr double kLookWithinM = 2;
constexpr int kFewestSightings = 8;
constexpr int kFewestOfPole = 5;  // Each has passed the StablePoleFilter, or is bright.

struct Choice {
  int index = -1;      // Of the candidate to take, if any.
  bool is_new = true;  // Whether it is far from every candidate.
};

// `variables` has -1 for those that are no candidates.
Choice Choose(Factor factor, const std::vector<int>& variables, const Smoother& smoother) {
  NearestNeighbour<int> nearest(kGate);
  for (std::size_t i = 0; i < variables.size(); ++i) {
    if (variables[i] < 0) continue;
    factor.to = variables[i];
    const Smoother::Test test = smoother.Try(factor);
    nearest.Offer(static_cast<int>(i), test.distance, test.log_likelihood);
  }
  return {nearest.Choice().value_or(-1), nearest.least_distance() > kNewBeyond};
}

Matrix3 WhiteningOf(const Eigen::Matrix2d& covariance) {
  Matrix3 information = Matrix3::Zero();
  information.topLeftCorner<2, 2>() = covariance.inverse();
  return Whitening(information);
}

}  // namespace

void LandmarkAssociator::AddPoints(const std::vector<Observation>& observations, int pose,
                                   Smoother& smoother) {
  for (const Observation& seen : observations) {
    const double radius_m = seen.width_m ? seen.width_m->mean() / 2 : 0;
    Factor factor = {.from = pose,
                     .measured = {seen.measured.x() + seen.DepthOfCentre(), seen.measured.y(), 0},
                     .whitening = WhiteningOf((kInflation * seen.variances).asDiagonal()),
                     .sensor = seen.sensor,
                     .robust = true};
    const Vector3 at = Invert(factor, Kind::kPoint, smoother.value(pose));
    std::vector<int> candidates;
    candidates.reserve(points_.size());
    for (const Point& point : points_) {
      const bool may_be = seen.id ? point.id == seen.id
                                  : !point.id && point.is_reflector == seen.is_reflector &&
                                        (smoother.value(point.variable) - at).norm() < kLookWithinM;
      candidates.push_back(may_be ? point.variable : -1);
    }
    Choice choice = Choose(factor, candidates, smoother);
    if (const auto named = std::ranges::find(points_, seen.id, &Point::id);
        seen.id && named != points_.end()) {
      choice = {static_cast<int>(named - points_.begin()), false};
    }
    if (choice.index >= 0 && points_[choice.index].last_pose != pose) {
      Point& point = points_[choice.index];
      factor.to = point.variable;
      smoother.Add(factor);
      point.radius_m += (radius_m - point.radius_m) / ++point.sightings;
      point.last_pose = pose;
    } else if (choice.is_new) {
      factor.robust = false;
      points_.push_back({smoother.AddVariable(Kind::kPoint, factor), seen.id, 1, pose, radius_m,
                         seen.is_reflector});
    }
  }
}

void LandmarkAssociator::AddWalls(const std::vector<Segment>& walls, int pose, Smoother& smoother) {
  for (const Segment& seen : walls) {
    // No wall is quite straight. Moving from the segment's centre to the origin couples its errors.
    const Eigen::Matrix2d to_polar =
        (Eigen::Matrix2d() << -1, -Perpendicular(seen.normal).dot(seen.centre), 0, 1).finished();
    const Eigen::Matrix2d rough =
        Vector2(Square(kWallRoughnessM), Square(kWallRoughnessRad)).asDiagonal();
    Factor factor = {
        .from = pose,
        .measured = {-seen.normal.dot(seen.centre), std::atan2(-seen.normal.y(), -seen.normal.x()),
                     0},
        .whitening = WhiteningOf(to_polar * (seen.covariance + rough) * to_polar.transpose()),
        .robust = true};
    const Transform2 to_map(smoother.pose(pose));
    const auto overlaps = [&](const std::pair<int, Segment>& earlier) {
      const Transform2 earlier_to_map(smoother.pose(earlier.first));
      const Vector2 normal = earlier_to_map.rotation * earlier.second.normal;
      const Vector2 apart = to_map * seen.centre - earlier_to_map * earlier.second.centre;
      return normal.dot(to_map.rotation * seen.normal) > 0.9 &&
             std::abs(normal.dot(apart)) < kLookWithinM &&
             std::abs(Perpendicular(normal).dot(apart)) <
                 seen.half_length_m + earlier.second.half_length_m;
    };
    std::vector<int> candidates;
    candidates.reserve(walls_.size());
    for (const Wall& wall : walls_)
      candidates.push_back(std::ranges::any_of(wall.sightings, overlaps) ? wall.variable : -1);
    const Choice choice = Choose(factor, candidates, smoother);
    if (choice.index >= 0) {
      Wall& wall = walls_[choice.index];
      factor.to = wall.variable;
      smoother.Add(factor);
      if (Distance(smoother.pose(wall.sightings.back().first), smoother.pose(pose)) > 1)
        wall.sightings.emplace_back(pose, seen);
    } else if (choice.is_new) {
      factor.robust = false;
      walls_.push_back({smoother.AddVariable(Kind::kLine, factor), {{pose, seen}}});
    }
  }
}

std::vector<Landmark> LandmarkAssociator::Points(const Smoother& smoother) const {
  std::uint64_t last_id = 0;
  for (const Point& point : points_) last_id = std::max(last_id, point.id.value_or(0));
  std::vector<Landmark> landmarks;
  for (const Point& point : points_) {
    if (point.sightings < (point.id                                   ? 2
                           : point.radius_m > 0 || point.is_reflector ? kFewestOfPole
                                                                      : kFewestSightings))
      continue;
    const Vector3& at = smoother.value(point.variable);
    landmarks.push_back(
        {point.id ? *point.id : ++last_id, {at.x(), at.y()}, point.radius_m, point.is_reflector});
  }
  return landmarks;
}

}  // namespace rumbo::mapping
