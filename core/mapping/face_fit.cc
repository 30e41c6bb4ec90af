#include "core/mapping/face_fit.h"

#include <algorithm>

#include "core/map/wall_faces.h"
#include "core/mapping/place_index.h"

namespace rumbo::mapping {
namespace {

constexpr FaceParams kFaces;
constexpr double kFiledSideM = 0.5;
constexpr double kFiledAroundM = 0.25;
constexpr std::array kSeedRangesM = {0.0, 3.0, 8.0, HUGE_VAL};
constexpr double kLeastFacing = 0.1;
constexpr double kSameNormal = 0.8;
constexpr double kStoredStepsPerM = 1e4;

// A point's coordinates along a face, and across it.
Vector2 OnFace(const Face& face, const Vector2& point) {
  return {Perpendicular(face.normal).dot(point - face.centre),
          face.normal.dot(point - face.centre)};
}

Vector2 FromFace(const Face& face, const Vector2& at) {
  return face.centre + at.x() * Perpendicular(face.normal) + at.y() * face.normal;
}

class FaceIndex {
 public:
  void Add(const Face& face) {
    places_.Add(static_cast<int>(faces.size()), face.centre,
                (face.half_length_m * Perpendicular(face.normal)).cwiseAbs() +
                    Vector2::Constant(kFiledAroundM));
    faces.push_back(face);
  }

  // The nearest that a beam along `direction` may have ended on, or -1.
  int Nearest(const Vector2& end, const Vector2& direction, double sigma_m) const {
    int nearest = -1;
    double least_m2 = HUGE_VAL;
    for (const int index : places_.At(end)) {
      const Face& face = faces[index];
      const double facing = -face.normal.dot(direction);
      const Vector2 at = OnFace(face, end);
      const double beyond_m = std::abs(at.x()) - face.half_length_m;
      // Where two overlap, each takes the half that is nearer its middle.
      const double distance_m2 =
          Square(at.y()) + Square(std::max(beyond_m, 0.0)) + Square(kLeastFacing * at.x());
      if (facing < kLeastFacing || beyond_m > kFaces.overhang_m || distance_m2 >= least_m2 ||
          std::abs(at.y()) > kFaces.sigmas * sigma_m * facing + kFaces.slack_m)
        continue;
      nearest = index;
      least_m2 = distance_m2;
    }
    return nearest;
  }

  // Whether one that faces the same way has the middle half of `other` in reach.
  bool Covers(const Face& other, double across_m) const {
    return std::ranges::any_of(places_.At(other.centre), [&](int index) {
      const Vector2 at = OnFace(faces[index], other.centre).cwiseAbs();
      return faces[index].normal.dot(other.normal) > kSameNormal && at.y() < across_m &&
             at.x() < faces[index].half_length_m + other.half_length_m / 2;
    });
  }

  std::vector<Face> faces;

 private:
  PlaceIndex places_ = PlaceIndex(kFiledSideM);
};

// Weighted sums over points, in a face's coordinates.
struct Moments {
  void Add(const Vector2& at, double share) {
    ++count;
    weight += share;
    sum += share * at;
    squares += share * at * at.transpose();
  }
  void Add(const Moments& other, double share) {
    count += other.count;
    weight += share * other.weight;
    sum += share * other.sum;
    squares += share * other.squares;
  }
  Vector2 mean() const { return sum / weight; }
  Eigen::Matrix2d spread() const { return squares / weight - mean() * mean().transpose(); }
  // From the mean to one sigma along the line of best fit.
  Vector2 arm() const {
    const Eigen::Matrix2d both = spread();
    return both.col(0) / std::sqrt(std::max(both(0, 0), 1e-8));
  }

  int count = 0;
  double weight = 0;
  Vector2 sum = Vector2::Zero();
  Eigen::Matrix2d squares = Eigen::Matrix2d::Zero();
};

// All that a face has been seen as.
struct Tally {
  Moments moments;
  int keyframes = 0;
  double noise = 0;  // What its returns' noise is expected to add to the weighted squares.
  Moments open;      // Of the present keyframe.
};

std::optional<Face> Fitted(const Face& old, const Tally& tally) {
  const Moments& moments = tally.moments;
  if (moments.count < kFaces.fewest_returns || tally.keyframes < kFaces.fewest_keyframes)
    return std::nullopt;
  const Vector2 arm = moments.arm();
  const double across_m2 = moments.spread()(1, 1) - Square(arm.y());
  // A blob has no direction.
  if (Square(arm.x()) < 2 * moments.spread()(1, 1) + 1e-4) return std::nullopt;
  Face face = {FromFace(old, moments.mean()), old.normal,
               std::min(std::sqrt(3) * arm.norm(), kFaces.longest_half_m),
               across_m2 * moments.weight / tally.noise};
  face.Move({0, -std::atan2(arm.y(), arm.x())});
  return face;
}

bool LiesOnWalls(const WallFace& face, const OccupancyGrid& grid) {
  const Vector2 from = Vector2(face.from.x, face.from.y) / grid.resolution_m;
  const Vector2 way = Vector2(face.to.x, face.to.y) / grid.resolution_m - from;
  return std::ranges::all_of(std::array{0.25, 0.75}, [&](double share) {
    return std::ranges::any_of(std::array{0, -1, 1}, [&](int side) {
      const Eigen::Vector2i at =
          (from + share * way + side * Perpendicular(way).normalized()).cast<int>();
      return grid.At(at.x(), at.y()) == Cell::kOccupied;
    });
  });
}

}  // namespace

void Face::Move(const Vector2& move) {
  normal = Transform2({0, 0, move.y()}) * normal;
  centre += move.x() * normal;
}

FaceSighting::Linearized FaceSighting::Linearize(const Face& seen, const Vector3& pose,
                                                 const Vector2& move) const {
  const Transform2 to_map({pose.x(), pose.y(), pose.z()});
  const Vector2 normal = Transform2({0, 0, move.y()}) * seen.normal;
  Linearized result;
  for (int i = 0; const Vector2& point : points) {
    const Vector2 arm = to_map.rotation * point;
    const Vector2 away = arm + to_map.translation - seen.centre;
    result.error[i] = scale * (normal.dot(away) - move.x());
    result.by_pose.row(i) = scale * Vector3(normal.x(), normal.y(), normal.dot(Perpendicular(arm)));
    result.by_move.row(i++) = scale * Vector2(-1, Perpendicular(normal).dot(away));
  }
  return result;
}

std::vector<Face> SeedFaces(std::span<const PlacedKeyframe> keyframes) {
  FaceIndex index;
  for (std::size_t band = 1; band < kSeedRangesM.size(); ++band) {
    for (const auto& [keyframe, pose] : keyframes) {
      const Transform2 to_map(pose);
      PooledVector<Beam> beams = keyframe->Beams();
      std::erase_if(beams, [band](const Beam& beam) {
        return beam.range_m < kSeedRangesM[band - 1] || beam.range_m >= kSeedRangesM[band];
      });
      for (const Segment& segment : ExtractSegments(beams)) {
        const Face face = {to_map * segment.centre, to_map.rotation * segment.normal,
                           std::min(segment.half_length_m, kFaces.longest_half_m)};
        const double across_m =
            2 * (kFaces.slack_m + kFaces.sigmas * std::sqrt(segment.covariance(0, 0)));
        if (face.half_length_m > 0 && !index.Covers(face, across_m)) index.Add(face);
      }
    }
  }
  return index.faces;
}

FaceFit RefitFaces(std::span<const PlacedKeyframe> keyframes, std::span<const Face> faces) {
  FaceIndex index;
  for (const Face& face : faces) index.Add(face);
  std::vector<Tally> tallies(faces.size());
  FaceFit fit;
  std::vector<int> seen;
  for (int number = 0; const auto& [keyframe, pose] : keyframes) {
    const Transform2 to_map(pose);
    for (const Beam& beam : keyframe->Beams()) {
      const Vector2 end = to_map * beam.end;
      const Vector2 direction = to_map.rotation * beam.direction;
      const int nearest = index.Nearest(end, direction, std::sqrt(beam.variance_m2));
      if (nearest < 0) continue;
      // A beam that grazes the wall errs by its bearing instead.
      const double facing = std::max(Square(faces[nearest].normal.dot(direction)), 0.25);
      Moments& open = tallies[nearest].open;
      if (open.count == 0) seen.push_back(nearest);
      open.Add(OnFace(faces[nearest], end), 1 / (beam.variance_m2 * facing));
    }
    const Transform2 to_robot(Inverse(pose));
    for (const int face : seen) {
      Tally& tally = tallies[face];
      const Moments open = std::exchange(tally.open, {});
      const double share = 1 / (1 + open.weight * Square(kFaces.shared_sigma_m));
      tally.moments.Add(open, share);
      tally.noise += share * open.count;
      ++tally.keyframes;
      fit.sightings.push_back({number,
                               face,
                               {to_robot * FromFace(faces[face], open.mean() - open.arm()),
                                to_robot * FromFace(faces[face], open.mean() + open.arm())},
                               std::sqrt(share * open.weight / 2)});
    }
    seen.clear();
    ++number;
  }

  std::vector<int> numbers(faces.size(), -1);
  for (std::size_t i = 0; i < faces.size(); ++i) {
    const std::optional<Face> face = Fitted(faces[i], tallies[i]);
    if (!face) continue;
    numbers[i] = static_cast<int>(fit.faces.size());
    fit.faces.push_back(*face);
  }
  std::erase_if(fit.sightings, [&](const FaceSighting& one) { return numbers[one.face] < 0; });
  for (FaceSighting& sighting : fit.sightings) {
    sighting.face = numbers[sighting.face];
    sighting.scale /= std::sqrt(std::max(1.0, fit.faces[sighting.face].misfit));
  }
  return fit;
}

void AddFaces(std::span<const Face> faces, const Pose2& map_from_faces, Map& map) {
  const OccupancyGrid& grid = *map.grid;
  FaceIndex known;
  for (const auto& [from, to, checksum] : map.faces) {
    const Vector2 half = Vector2(to.x - from.x, to.y - from.y) / 2;
    known.Add({Vector2(from.x, from.y) + half, Perpendicular(half).normalized(), half.norm()});
  }
  const Transform2 to_grid(Between(grid.map_from_grid, map_from_faces));
  for (Face face : faces) {
    face = {to_grid * face.centre, to_grid.rotation * face.normal, face.half_length_m, face.misfit};
    const auto end = [&face](double along_m) {
      const Vector2 at =
          (FromFace(face, {along_m, 0}) * kStoredStepsPerM).array().round() / kStoredStepsPerM;
      return Point2{at.x(), at.y()};
    };
    WallFace stored = {end(face.half_length_m), end(-face.half_length_m)};
    if (face.misfit > kFaces.worst_misfit || map.faces.size() == kMaxWallFaces ||
        !Validate(stored, grid).ok() || !LiesOnWalls(stored, grid) ||
        known.Covers(face, kFiledAroundM / 2))
      continue;
    stored.checksum = ChecksumAround(stored, grid);
    map.faces.push_back(stored);
  }
}

}  // namespace rumbo::mapping
