#pragma once

#include <map>
#include <optional>
#include <vector>

#include "core/landmarks/observation.h"
#include "core/mapping/place_index.h"
#include "core/mapping/smoother.h"
#include "core/mapping/wall_line.h"
#include "core/scan/segments.h"

namespace rumbo::mapping {

// The points and wall lines of a map under construction. Each sighting goes to the landmark with
// the greatest likelihood, within a chi-square gate on the smoother's marginals, or starts a new
// one if it is far from all.
class LandmarkAssociator {
 public:
  void AddPoints(const std::vector<Observation>& observations, int pose, Smoother& smoother);
  void AddWalls(const PooledVector<Segment>& walls, int pose, Smoother& smoother);

  // The points that were seen often enough to be real. Those with no id are numbered after the
  // rest.
  std::vector<Landmark> Points(const Smoother& smoother) const;

  // Each runs as far as it was seen.
  std::vector<WallLine> Walls(const Smoother& smoother) const;

 private:
  struct Point {
    int variable;
    std::optional<std::uint64_t> id;
    int sightings = 1;
    int widths = 0;
    int last_pose = 0;
    double radius_m = 0;
    bool is_reflector = false;
    double furthest_m = 0;  // That it was seen from.
  };
  // A line has no ends, so some of the stretches seen are kept beside it, each with its pose.
  struct Wall {
    int variable;
    std::vector<std::pair<int, Segment>> sightings;
  };

  void File(int wall, const std::pair<int, Segment>& sighting, const Smoother& smoother);
  void Refile(const Smoother& smoother);

  std::vector<Point> points_;
  std::vector<Wall> walls_;
  std::map<std::uint64_t, int> points_by_id_;
  PlaceIndex point_places_;
  PlaceIndex wall_places_;
  int filed_at_ = 0;  // The smoother's count of linearisations.
};

}  // namespace rumbo::mapping
