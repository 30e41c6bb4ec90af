#include "core/mapping/wall_lines.h"

#include <algorithm>

namespace rumbo::mapping {
namespace {

constexpr double kShortestM = 3;  // Shorter lines are often doors and furniture.
constexpr std::size_t kFewestBeams = 15;
constexpr double kWidestGapM = 0.4;

// Splits at the beam furthest from the chord until every beam is within its noise of the line.
void Split(std::span<const Beam> beams, PooledVector<Segment>& walls) {
  if (beams.size() < kFewestBeams || (beams.back().end - beams.front().end).norm() < kShortestM)
    return;
  const Segment wall = FitSegment(beams);
  const auto fits = [&wall](const Beam& beam) {
    return Square(wall.normal.dot(beam.end - wall.centre)) <= 9 * beam.variance_m2;
  };
  if (std::ranges::all_of(beams, fits)) {
    walls.push_back(WithCovariance(wall, beams));
    return;
  }
  const std::size_t corner = CornerOf(beams);
  Split(beams.first(corner), walls);
  Split(beams.subspan(corner + 1), walls);
}

}  // namespace

PooledVector<Segment> ExtractWalls(std::span<const Beam> beams) {
  PooledVector<Segment> walls;
  while (!beams.empty()) {
    const auto gap = std::ranges::adjacent_find(
        beams, [](const Beam& a, const Beam& b) { return (a.end - b.end).norm() > kWidestGapM; });
    const std::size_t count = std::min<std::size_t>(gap - beams.begin() + 1, beams.size());
    Split(beams.first(count), walls);
    beams = beams.subspan(count);
  }
  return walls;
}

}  // namespace rumbo::mapping
