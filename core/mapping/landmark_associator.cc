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
constexpr double kReflectorWithinM = 0.15;  // A column has one on each side.
// A plain surface can seem bright from close by, but not from this far.
constexpr double kReflectorSeenFromM = 3.5;
constexpr int kFewestSightings = 8;
constexpr int kFewestOfPole = 5;  // Each has passed the StablePoleFilter, or is bright.

struct Choice {
  int index = -1;      // Of the candidate to take, if any.
  bool is_new = true;  // Whether it is far from every candidate.
  std::optional<double> distance;
};

template <typename Landmarks>
Choice Choose(Factor factor, const std::vector<int>& candidates, const Landmarks& landmarks,
              const Smoother& smoother) {
  NearestNeighbour<int> nearest(kGate);
  for (const int index : candidates) {
    factor.to = landmarks[index].variable;
    const Smoother::Test test = smoother.Try(factor);
    nearest.Offer(index, test.distance, test.log_likelihood);
  }
  return {nearest.Choice().value_or(-1), nearest.least_distance() > kNewBeyond,
          nearest.least_distance()};
}

Segment OnMap(const std::pair<int, Segment>& sighting, const Smoother& smoother) {
  const Transform2 to_map(smoother.pose(sighting.first));
  Segment segment = sighting.second;
  segment.centre = to_map * segment.centre;
  segment.normal = to_map.rotation * segment.normal;
  return segment;
}

Vector2 HalfOf(const Segment& segment) {
  return segment.half_length_m * Perpendicular(segment.normal);
}

Matrix3 WhiteningOf(const Eigen::Matrix2d& covariance) {
  Matrix3 information = Matrix3::Zero();
  information.topLeftCorner<2, 2>() = covariance.inverse();
  return Whitening(information);
}

}  // namespace

void LandmarkAssociator::File(int wall, const std::pair<int, Segment>& sighting,
                              const Smoother& smoother) {
  const Segment segment = OnMap(sighting, smoother);
  wall_places_.Add(wall, segment.centre, HalfOf(segment));
}

void LandmarkAssociator::Refile(const Smoother& smoother) {
  if (std::exchange(filed_at_, smoother.linearizations()) == smoother.linearizations()) return;
  point_places_ = wall_places_ = PlaceIndex();
  for (int i = 0; const Point& point : points_)
    point_places_.Add(i++, smoother.value(point.variable).head<2>());
  for (int i = 0; i < std::ssize(walls_); ++i) {
    for (const auto& sighting : walls_[i].sightings) File(i, sighting, smoother);
  }
}

void LandmarkAssociator::AddPoints(const std::vector<Observation>& observations, int pose,
                                   Smoother& smoother) {
  Refile(smoother);
  for (const Observation& seen : observations) {
    const double radius_m = seen.width_m ? seen.width_m->mean() / 2 : 0;
    Factor factor = {.from = pose,
                     .measured = {seen.measured.x() + seen.DepthOfCentre(), seen.measured.y(), 0},
                     .whitening = WhiteningOf((kInflation * seen.variances).asDiagonal()),
                     .sensor = seen.sensor,
                     .robust = true};
    const Vector3 at = Invert(factor, Kind::kPoint, smoother.value(pose));
    Choice choice;
    if (!seen.id) {
      const double within_m = seen.is_reflector ? kReflectorWithinM : kLookWithinM;
      std::vector<int> candidates =
          point_places_.Near(at.head<2>(), Vector2::Constant(kLookWithinM));
      std::erase_if(candidates, [&](int index) {
        const Point& point = points_[index];
        return point.id || point.is_reflector != seen.is_reflector ||
               (smoother.value(point.variable) - at).norm() >= within_m;
      });
      choice = Choose(factor, candidates, points_, smoother);
    } else if (const auto [named, is_new] = points_by_id_.emplace(*seen.id, points_.size());
               !is_new) {
      choice = {named->second, false};
    }
    if (choice.index >= 0 && points_[choice.index].last_pose != pose) {
      Point& point = points_[choice.index];
      factor.to = point.variable;
      smoother.Add(factor, choice.distance);
      ++point.sightings;
      // A far reflector may show no width, which says nothing of it.
      if (seen.width_m) point.radius_m += (radius_m - point.radius_m) / ++point.widths;
      point.last_pose = pose;
      point.furthest_m = std::max(point.furthest_m, seen.measured.x());
    } else if (choice.is_new) {
      factor.robust = false;
      point_places_.Add(static_cast<int>(points_.size()), at.head<2>());
      points_.push_back({smoother.AddVariable(Kind::kPoint, factor), seen.id, 1,
                         seen.width_m ? 1 : 0, pose, radius_m, seen.is_reflector,
                         seen.measured.x()});
    }
  }
}

void LandmarkAssociator::AddWalls(const PooledVector<Segment>& walls, int pose,
                                  Smoother& smoother) {
  Refile(smoother);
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
    const Segment now = OnMap({pose, seen}, smoother);
    // By how much it reaches beyond the stretch of a wall that it lies nearest.
    const auto overhang_m = [&](const Wall& wall) {
      double least_m = std::numeric_limits<double>::infinity();
      for (const auto& sighting : wall.sightings) {
        const Segment earlier = OnMap(sighting, smoother);
        const Vector2 apart = now.centre - earlier.centre;
        if (earlier.normal.dot(now.normal) > 0.9 &&
            std::abs(earlier.normal.dot(apart)) < kLookWithinM) {
          least_m = std::min(least_m, std::abs(Perpendicular(earlier.normal).dot(apart)) +
                                          now.half_length_m - earlier.half_length_m);
        }
      }
      return least_m;
    };
    std::vector<int> candidates =
        wall_places_.Near(now.centre, HalfOf(now).cwiseAbs() + Vector2::Constant(kLookWithinM));
    std::erase_if(candidates,
                  [&](int index) { return overhang_m(walls_[index]) >= 2 * now.half_length_m; });
    Choice choice = Choose(factor, candidates, walls_, smoother);
    if (choice.index >= 0) {
      factor.to = walls_[choice.index].variable;
      smoother.Add(factor, choice.distance);
      if (overhang_m(walls_[choice.index]) < 1) continue;
    } else if (choice.is_new) {
      factor.robust = false;
      choice.index = static_cast<int>(walls_.size());
      walls_.push_back({smoother.AddVariable(Kind::kLine, factor), {}});
    } else {
      continue;
    }
    File(choice.index, walls_[choice.index].sightings.emplace_back(pose, seen), smoother);
  }
}

std::vector<WallLine> LandmarkAssociator::Walls(const Smoother& smoother) const {
  std::vector<WallLine> lines;
  for (const Wall& wall : walls_) {
    const Vector3& line = smoother.value(wall.variable);
    const Vector2 away(std::cos(line.y()), std::sin(line.y()));
    const Vector2 along = Perpendicular(away);
    double least_m = HUGE_VAL;
    double most_m = -HUGE_VAL;
    for (const auto& sighting : wall.sightings) {
      const Segment seen = OnMap(sighting, smoother);
      least_m = std::min(least_m, along.dot(seen.centre) - seen.half_length_m);
      most_m = std::max(most_m, along.dot(seen.centre) + seen.half_length_m);
    }
    const Vector2 from = line.x() * away + least_m * along;
    const Vector2 to = line.x() * away + most_m * along;
    lines.push_back({{from.x(), from.y()}, {to.x(), to.y()}});
  }
  return lines;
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
    if (point.is_reflector && point.furthest_m < kReflectorSeenFromM) continue;
    const Vector3& at = smoother.value(point.variable);
    landmarks.push_back(
        {point.id ? *point.id : ++last_id, {at.x(), at.y()}, point.radius_m, point.is_reflector});
  }
  return landmarks;
}

}  // namespace rumbo::mapping
