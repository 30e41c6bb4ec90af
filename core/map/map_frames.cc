#include "core/map/map_frames.h"

#include <algorithm>
#include <array>

#include "absl/strings/str_cat.h"
#include "core/fixes/fix_aligner.h"
#include "core/fixes/projection.h"
#include "core/geometry/matrices.h"
#include "core/grid/surface.h"

namespace rumbo {
namespace {

constexpr double kLeastKept = 0.5;
constexpr int kDirections = 4;
constexpr double kLeastDirectionShare = 0.04;
constexpr double kSameLandmarkM = 0.15;

// The share of the old walls that lie on new ones, for the direction of walls that keeps the
// fewest. Those that run along a shift of the map stay on theirs.
double WallsKept(const PreparedMap& old, const PreparedMap& now, const Pose2& new_from_old) {
  const OccupancyGrid& grid = old.trusted_grid();
  const OccupancyGrid& other = *now.map.grid;
  const Pose2 to_other = Inverse(other.map_from_grid) * new_from_old;
  const double near_cells = 1.2 * std::max(1.0, grid.resolution_m / other.resolution_m);
  std::array<int, kDirections> walls = {};
  std::array<int, kDirections> kept = {};
  int total = 0;
  for (int y = 0; y < grid.height; ++y) {
    for (int x = 0; x < grid.width; ++x) {
      if (grid.At(x, y) != Cell::kOccupied || !IsSurface(grid, x, y)) continue;
      const Point2 at_m = to_other * grid.CentreOf(x, y);
      const Point2 at = {at_m.x / other.resolution_m, at_m.y / other.resolution_m};
      if (!(at.x >= 0 && at.y >= 0 && at.x < other.width && at.y < other.height) ||
          now.field->TrustAtGridPoint(at.x, at.y) == 0)
        continue;
      const DistanceField::Sample own = old.field->AtGridPoint(x + 0.5, y + 0.5);
      const auto direction =
          std::lround((std::atan2(own.gradient_y, own.gradient_x) / kPi + 1) * kDirections) %
          kDirections;
      ++total;
      ++walls[direction];
      kept[direction] +=
          std::abs(now.field->AtGridPoint(at.x, at.y).distance) <= near_cells ? 1 : 0;
    }
  }
  double least = total > 0 ? 1 : 0;
  for (int i = 0; i < kDirections; ++i) {
    if (walls[i] > kLeastDirectionShare * total) least = std::min(least, 1.0 * kept[i] / walls[i]);
  }
  return least;
}

// By the landmarks that have kept their ids. Regular ones may also lie on each other after a shift.
std::optional<Pose2> ChangeByIds(const PreparedMap& old, const PreparedMap& now) {
  std::vector<FixAligner::Pair> pairs;
  for (const Landmark& landmark : old.map.landmarks) {
    if (const Landmark* same = now.landmarks->Find(landmark.id))
      pairs.push_back(
          {{landmark.position.x, landmark.position.y, 0}, {same->position.x, same->position.y, 0}});
  }
  const auto holds = [&](const Pose2& new_from_old) {
    const auto kept = std::ranges::count_if(pairs, [&](const FixAligner::Pair& pair) {
      return Distance(new_from_old * pair.reckoned, pair.measured) <= kSameLandmarkM;
    });
    return static_cast<double>(kept) > kLeastKept * static_cast<double>(old.map.landmarks.size());
  };
  if (holds({})) return Pose2{};
  if (pairs.size() < 2) return std::nullopt;
  const Pose2 moved = FixAligner::Fit(pairs).map_from_reckoning;
  return holds(moved) ? std::optional(moved) : std::nullopt;
}

}  // namespace

Map Transformed(Map map, const Pose2& new_from_old) {
  if (map.grid) map.grid->map_from_grid = new_from_old * map.grid->map_from_grid;
  for (Landmark& landmark : map.landmarks) landmark.position = new_from_old * landmark.position;
  for (Zone& zone : map.zones) {
    for (Point2& corner : zone.polygon) corner = new_from_old * corner;
  }
  for (Station& station : map.stations) station.pose = new_from_old * station.pose;
  if (map.georeference) map.georeference = Moved(*map.georeference, Inverse(new_from_old));
  return map;
}

PoseReset Transformed(const PoseReset& pose, const Pose2& new_from_old) {
  if (new_from_old == Pose2{}) return {pose.map_from_robot, pose.covariance, pose.station};
  // Zero and negative variances have meanings, which a turn would spoil.
  const bool turns = new_from_old.yaw != 0 && pose.covariance.xx > 0;
  return {
      new_from_old * pose.map_from_robot,
      turns ? ToCovariance(Turned(ToMatrix(pose.covariance), new_from_old.yaw)) : pose.covariance,
      pose.station};
}

std::optional<Pose2> FrameChange(const PreparedMap& old, const PreparedMap& now) {
  if (old.map.grid && now.map.grid) {
    const Pose2& from = old.map.grid->map_from_grid;
    const Pose2& to = now.map.grid->map_from_grid;
    const Pose2 moved = from == to ? Pose2{} : to * Inverse(from);
    if (old.map.grid->width == now.map.grid->width && old.map.grid->cells == now.map.grid->cells &&
        old.map.grid->resolution_m == now.map.grid->resolution_m)
      return moved;
    const double in_place = WallsKept(old, now, {});
    const double if_moved = from == to ? 0 : WallsKept(old, now, moved);
    if (std::max(in_place, if_moved) < kLeastKept) return std::nullopt;
    return in_place >= if_moved ? Pose2{} : moved;
  }
  if (old.landmarks && now.landmarks) return ChangeByIds(old, now);
  if (old.map.georeference && old.map.georeference == now.map.georeference) return Pose2{};
  return std::nullopt;
}

absl::StatusOr<Pose2> FitFrame(std::span<const PointPair> pairs) {
  constexpr double kLeastSpreadM = 0.25;
  constexpr double kScaleTolerance = 0.05;
  if (pairs.size() < 2) return absl::InvalidArgumentError("needs two or more pairs of points");
  double on_map_m2 = 0;
  double on_site_m2 = 0;
  std::vector<FixAligner::Pair> poses;
  for (const auto& [on_map, on_site] : pairs) {
    poses.push_back({{on_map.x, on_map.y, 0}, {on_site.x, on_site.y, 0}});
    on_map_m2 += Square(Distance(poses.back().reckoned, poses[0].reckoned));
    on_site_m2 += Square(Distance(poses.back().measured, poses[0].measured));
  }
  const auto count = static_cast<double>(pairs.size());
  if (!(std::min(on_map_m2, on_site_m2) >= Square(kLeastSpreadM) * count))
    return absl::InvalidArgumentError("its points are too close together to give a direction");
  if (const double scale = std::sqrt(on_site_m2 / on_map_m2);
      !(std::abs(scale - 1) <= kScaleTolerance)) {
    return absl::InvalidArgumentError(
        absl::StrCat("the site's points are ", std::round(1e4 * scale) / 1e4,
                     " times as far apart as the map's; both must be in metres"));
  }
  const auto fit = [&] {
    const Pose2 site_from_map = FixAligner::Fit(poses).map_from_reckoning;
    double sum_m2 = 0;
    for (const FixAligner::Pair& pair : poses)
      sum_m2 += Square(Distance(site_from_map * pair.reckoned, pair.measured));
    return std::pair(site_from_map, std::sqrt(sum_m2 / count));
  };
  const auto [site_from_map, rms_m] = fit();
  for (FixAligner::Pair& pair : poses) pair.measured.y *= -1;
  if (rms_m > kLargeResidualM && fit().second < rms_m / 3)
    return absl::InvalidArgumentError(
        "the site's points are a mirror image of the map's; swap site_x and site_y");
  return site_from_map;
}

}  // namespace rumbo
