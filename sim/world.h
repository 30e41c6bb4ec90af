#pragma once

#include <vector>

#include "core/geometry/pose2.h"
#include "core/grid/occupancy_grid.h"

namespace rumbo::sim {

struct Wall {
  Point2 from;
  Point2 to;
};

struct Pole {
  Point2 centre;
  double radius_m = 0;
};

// Someone who paces back and forth, and is on no map.
struct Walker {
  Wall path;
  double speed_m_per_s = 1;
  double head_start_s = 0;

  Pole At(double time_s) const;
};

// What a beam hits within `reach_m` of the centre is bright. It is on a wall, or is a whole pole.
struct Reflector {
  Point2 centre;
  double reach_m = 0.04;
  double radius_m = 0;
};

struct World {
  std::vector<Wall> walls;
  std::vector<Pole> poles;
  std::vector<Walker> walkers;
  std::vector<Reflector> reflectors;

  void AddBox(const Pose2& centre, double length_m, double width_m);
  void Transform(const Pose2& new_from_old);

  // What stands within `reach_m` of a point at one moment, with the walkers as poles.
  World Around(const Point2& centre, double reach_m, double time_s) const;

  // The distance to the first wall or pole along the ray, or infinity.
  double Cast(const Pose2& ray) const;
};

// Marks each cell that a wall or a pole's rim passes through. What can be reached from
// `free_point` is free, and the rest unknown.
OccupancyGrid Rasterize(const World& world, double resolution_m, const Point2& free_point);

}  // namespace rumbo::sim
