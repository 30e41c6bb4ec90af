#include "core/mapping/tears.h"

#include <algorithm>

#include "core/mapping/free_space.h"
#include "core/motion/weighted_travel.h"

namespace rumbo::mapping {
namespace {

struct TearParams {
  std::size_t compared = 3;  // One lidar's scans on each side of a step.
  // Two scans contradict each other if this share of their returns does, and this many for each one
  // that agrees.
  double least_conflict = 0.08;
  double conflict_per_agreeing = 0.5;
  // Foliage, or a lidar that hits the ground, also makes the scans on one side contradict each
  // other. The conflict across must be this many times that, plus a floor. Less will do where the
  // wheels stood, as they do while a robot is carried.
  double times_if_rolling = 10;
  double times_if_standing = 3;
  double floor = 0.005;
  double standing_m_per_s = 0.1;
};
constexpr TearParams kTear;

using Scans = std::vector<const Keyframe*>;

// The mean shares that agree and conflict, over all pairs.
Vector2 Compare(std::span<const Keyframe* const> some, std::span<const Keyframe* const> others) {
  Vector2 sum = Vector2::Zero();
  for (const Keyframe* one : some) {
    for (const Keyframe* other : others)
      sum += AgreeingAndConflicting(*one, *other, Between(one->reckoned, other->reckoned));
  }
  return sum / static_cast<double>(std::max<std::size_t>(some.size() * others.size(), 1));
}

// Both start at the step.
bool IsTorn(std::span<const Keyframe* const> before, std::span<const Keyframe* const> after) {
  if (before.empty()) return false;
  const Vector2 nearest = Compare(before.first(1), after.first(1));
  if (nearest[1] < std::max(kTear.least_conflict, kTear.conflict_per_agreeing * nearest[0]))
    return false;
  const Vector2 across = Compare(before, after);
  const std::array sides = {Compare(before.first(1), before.subspan(1)),
                            Compare(after.first(1), after.subspan(1))};
  const Vector2 least = sides[0].cwiseMin(sides[1]);
  const Vector2 most = sides[0].cwiseMax(sides[1]);
  const bool stood = WeightedTravel(Log(Between(before[0]->by_wheels, after[0]->by_wheels))) <
                     kTear.standing_m_per_s * ToSeconds(after[0]->stamp - before[0]->stamp);
  if (across[1] < kTear.conflict_per_agreeing * across[0]) return false;
  if (stood) return across[1] > kTear.times_if_standing * (least[1] + kTear.floor);
  return across[1] > kTear.times_if_rolling * (most[1] + kTear.floor) && least[0] > 2 * across[0];
}

// The first few of a lidar's. One that has long been silent has none.
template <typename Iterator>
Scans NextOf(std::uint32_t lidar, Iterator first, const Iterator& end) {
  Scans scans;
  for (std::size_t tried = 0;
       first != end && scans.size() < kTear.compared && tried < kTear.compared * kMaxLidars;
       ++first, ++tried) {
    if ((*first)->lidar_index == lidar) scans.push_back(*first);
  }
  return scans;
}

// The keyframes from `first` to before `end`, after an origin that saw nothing.
Trajectory Piece(Trajectory& whole, std::size_t first, std::size_t end) {
  const Keyframe& start = whole.keyframes[first];
  Trajectory piece = {whole.robot, {}, {}, whole.has_scans, first > 1};
  piece.keyframes.push_back(first == 1 ? whole.keyframes[0] : start.Blind());
  std::ranges::move(std::span(whole.keyframes).subspan(first, end - first),
                    std::back_inserter(piece.keyframes));
  const bool is_last = end == whole.keyframes.size();
  for (Trajectory::Row row : whole.rows) {
    if (row.keyframe < first || row.keyframe >= end ||
        (!is_last && row.keyframe + 1 == end && row.stamp != piece.keyframes.back().stamp))
      continue;
    row.keyframe -= first - 1;
    piece.rows.push_back(row);
  }
  return piece;
}

}  // namespace

std::vector<std::pair<std::size_t, std::size_t>> FindTears(std::span<const Keyframe> keyframes) {
  Scans scans;
  for (const Keyframe& keyframe : keyframes) {
    if (!keyframe.returns.empty()) scans.push_back(&keyframe);
  }
  std::vector<std::pair<std::size_t, std::size_t>> tears;
  std::ptrdiff_t piece_start = 0;
  for (std::size_t i = 1; i < scans.size(); ++i) {
    const std::uint32_t lidar = scans[i]->lidar_index;
    const auto step = static_cast<std::ptrdiff_t>(i);
    if (!IsTorn(NextOf(lidar, scans.rend() - step, scans.rend() - piece_start),
                NextOf(lidar, scans.begin() + step, scans.end())))
      continue;
    piece_start = step;
    tears.emplace_back(scans[i - 1] - keyframes.data(), scans[i] - keyframes.data());
  }
  return tears;
}

std::vector<Trajectory> CutAtTears(Trajectory trajectory) {
  std::vector<std::pair<std::size_t, std::size_t>> spans = {{1, trajectory.keyframes.size()}};
  for (const auto& [before, after] : FindTears(trajectory.keyframes)) {
    spans.back().second = before + 1;
    spans.emplace_back(after, trajectory.keyframes.size());
  }
  std::vector<Trajectory> pieces;
  if (spans.size() == 1) {
    pieces.push_back(std::move(trajectory));
    return pieces;
  }
  for (const auto& [first, end] : spans) pieces.push_back(Piece(trajectory, first, end));
  std::erase_if(pieces, [](const Trajectory& piece) { return piece.rows.empty(); });
  return pieces;
}

}  // namespace rumbo::mapping
