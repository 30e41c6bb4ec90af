#include "sim/world.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>

namespace rumbo::sim {
namespace {

constexpr double kPersonRadiusM = 0.18;
constexpr double kMapMarginM = 0.5;

double Length(const Wall& wall) { return Norm(wall.to.x - wall.from.x, wall.to.y - wall.from.y); }

Point2 Along(const Wall& wall, double fraction) {
  return {std::lerp(wall.from.x, wall.to.x, fraction), std::lerp(wall.from.y, wall.to.y, fraction)};
}

double DistanceTo(const Wall& wall, const Point2& point) {
  const double dot = (point.x - wall.from.x) * (wall.to.x - wall.from.x) +
                     (point.y - wall.from.y) * (wall.to.y - wall.from.y);
  return Length({point, Along(wall, std::clamp(dot / Square(Length(wall)), 0.0, 1.0))});
}

std::vector<Point2> Outline(const World& world, double spacing_m) {
  std::vector<Point2> points;
  for (const Wall& wall : world.walls) {
    const int steps = static_cast<int>(Length(wall) / spacing_m) + 1;
    for (int i = 0; i <= steps; ++i) points.push_back(Along(wall, static_cast<double>(i) / steps));
  }
  for (const Pole& pole : world.poles) {
    const int steps = static_cast<int>(2 * kPi * pole.radius_m / spacing_m) + 1;
    for (int i = 0; i < steps; ++i) {
      points.push_back(Pose2{pole.centre.x, pole.centre.y, 2 * kPi * i / steps} *
                       Point2{pole.radius_m, 0});
    }
  }
  return points;
}

}  // namespace

Pole Walker::At(double time_s) const {
  const double laps = (time_s + head_start_s) * speed_m_per_s / Length(path);
  return {Along(path, std::abs(std::remainder(laps, 2.0))), kPersonRadiusM};
}

void World::AddBox(const Pose2& centre, double length_m, double width_m) {
  const double x = length_m / 2;
  const double y = width_m / 2;
  const std::array<Point2, 4> corners = {{{-x, -y}, {x, -y}, {x, y}, {-x, y}}};
  for (std::size_t i = 0; i < corners.size(); ++i) {
    walls.push_back({centre * corners[i], centre * corners[(i + 1) % corners.size()]});
  }
}

void World::Transform(const Pose2& new_from_old) {
  const auto move = [&](Wall& wall) { wall = {new_from_old * wall.from, new_from_old * wall.to}; };
  for (Wall& wall : walls) move(wall);
  for (Walker& walker : walkers) move(walker.path);
  for (Pole& pole : poles) pole.centre = new_from_old * pole.centre;
  for (Reflector& reflector : reflectors) reflector.centre = new_from_old * reflector.centre;
}

World World::Around(const Point2& centre, double reach_m, double time_s) const {
  World near;
  std::ranges::copy_if(walls, std::back_inserter(near.walls),
                       [&](const Wall& wall) { return DistanceTo(wall, centre) <= reach_m; });
  near.poles = poles;
  for (const Walker& walker : walkers) near.poles.push_back(walker.At(time_s));
  // People do not step aside here. One who walks through the robot is left out.
  std::erase_if(near.poles, [&](const Pole& pole) {
    const double gap_m = Length({centre, pole.centre}) - pole.radius_m;
    return gap_m > reach_m || gap_m < 0.1;
  });
  return near;
}

double World::Cast(const Pose2& ray) const {
  const double c = std::cos(ray.yaw);
  const double s = std::sin(ray.yaw);
  const auto seen = [&](const Point2& p) {
    return Point2{c * (p.x - ray.x) + s * (p.y - ray.y), c * (p.y - ray.y) - s * (p.x - ray.x)};
  };
  double nearest = std::numeric_limits<double>::infinity();
  for (const Wall& wall : walls) {
    const Point2 a = seen(wall.from);
    const Point2 b = seen(wall.to);
    if ((a.y > 0) == (b.y > 0)) continue;
    const double hit = a.x + (b.x - a.x) * a.y / (a.y - b.y);
    if (hit > 0) nearest = std::min(nearest, hit);
  }
  for (const Pole& pole : poles) {
    const Point2 centre = seen(pole.centre);
    if (std::abs(centre.y) > pole.radius_m) continue;
    const double hit = centre.x - std::sqrt(Square(pole.radius_m) - Square(centre.y));
    if (hit > 0) nearest = std::min(nearest, hit);
  }
  return nearest;
}

OccupancyGrid Rasterize(const World& world, double resolution_m, const Point2& free_point) {
  const std::vector<Point2> outline = Outline(world, resolution_m / 8);
  Point2 low = free_point;
  Point2 high = free_point;
  for (const Point2& point : outline) {
    low = {std::min(low.x, point.x), std::min(low.y, point.y)};
    high = {std::max(high.x, point.x), std::max(high.y, point.y)};
  }
  const Point2 origin = {std::floor(low.x - kMapMarginM), std::floor(low.y - kMapMarginM)};
  const auto cell_of = [&](const Point2& point) {
    return std::pair(static_cast<int>((point.x - origin.x) / resolution_m),
                     static_cast<int>((point.y - origin.y) / resolution_m));
  };
  const auto [width, height] = cell_of({high.x + kMapMarginM, high.y + kMapMarginM});
  OccupancyGrid grid = {{width, height, resolution_m, {origin.x, origin.y, 0}}, {}};
  grid.cells.resize(grid.size(), Cell::kUnknown);
  for (const Point2& point : outline) {
    const auto [x, y] = cell_of(point);
    grid.cells[grid.Index(x, y)] = Cell::kOccupied;
  }
  for (std::vector open = {cell_of(free_point)}; !open.empty();) {
    const auto [x, y] = open.back();
    open.pop_back();
    if (!grid.Contains(x, y) || grid.At(x, y) != Cell::kUnknown) continue;
    grid.cells[grid.Index(x, y)] = Cell::kFree;
    open.insert(open.end(), {{x + 1, y}, {x - 1, y}, {x, y + 1}, {x, y - 1}});
  }
  return grid;
}

}  // namespace rumbo::sim
