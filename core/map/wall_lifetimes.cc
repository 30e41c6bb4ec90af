#include "core/map/wall_lifetimes.h"

#include <algorithm>
#include <set>

namespace rumbo {
namespace {

constexpr double kPatchM = 0.5;
constexpr double kWeekS = 7 * 86400;
constexpr double kMemoryS = 13 * kWeekS;
constexpr int kFewestChangedCells = 3;  // In a patch, for a change to count.
constexpr double kRestlessChanges = 2.5;
constexpr double kZoneMarginM = 0.1;
constexpr std::size_t kMostProposedZones = 50;
constexpr int kSurePercent = 90;

using PatchKey = std::pair<int, int>;

PatchKey PatchOf(int x, int y, const GridGeometry& grid) {
  const int side = std::max(1, static_cast<int>(std::lround(kPatchM / grid.resolution_m)));
  return {x / side, y / side};
}

double Elapsed(std::uint32_t then_s, std::uint32_t now_s) {
  return std::max(0.0, 1.0 * now_s - then_s);
}

double ChangesOf(const WallLifetimes::Patch& patch, std::uint32_t now_s) {
  return patch.changes * std::exp(-Elapsed(patch.last_s, now_s) / kMemoryS);
}

template <typename Visit>
void ForEachPatchAround(const PatchKey& key, const Visit& visit) {
  for (int i = 0; i < 9; ++i) visit(PatchKey(key.first + i % 3 - 1, key.second + i / 3 - 1));
}

}  // namespace

void WallLifetimes::Learn(std::span<const CellChange> lasting, const GridGeometry& grid,
                          std::uint32_t now_s, double apart_s, ChangeEvidence& evidence) {
  if (since_s == 0) since_s = now_s;
  std::map<PatchKey, std::vector<CellChange>> fresh;
  for (const CellChange& change : lasting) {
    if ((change.from == Cell::kOccupied || change.to == Cell::kOccupied) &&
        !evidence.cells.at(grid.Index(change.x, change.y)).is_counted)
      fresh[PatchOf(change.x, change.y, grid)].push_back(change);
  }
  for (const auto& [key, changes] : fresh) {
    if (changes.size() < kFewestChangedCells) continue;
    Patch& patch = patches[key];
    if (patch.changes == 0 || Elapsed(patch.last_s, now_s) > apart_s) {
      patch.changes = static_cast<float>(ChangesOf(patch, now_s) + 1);
      patch.last_s = now_s;
    }
    for (const auto& [x, y, from, to] : changes) {
      evidence.cells.at(grid.Index(x, y)).is_counted = true;
      if (to == Cell::kOccupied && born_s.size() < kMaxWallWeights)
        born_s[grid.Index(x, y)] = now_s;
      patch = {patch.changes,
               patch.last_s,
               std::min(patch.left, x),
               std::min(patch.bottom, y),
               std::max(patch.right, x),
               std::max(patch.top, y)};
    }
  }
  std::erase_if(born_s,
                [now_s](const auto& cell) { return Elapsed(cell.second, now_s) > kMemoryS; });
  std::erase_if(patches, [now_s](const auto& patch) {
    return Elapsed(patch.second.last_s, now_s) > 3 * kMemoryS;
  });
}

std::vector<WallWeight> WallLifetimes::Weights(const OccupancyGrid& grid,
                                               std::span<const CellChange> lasting,
                                               std::uint32_t now_s) const {
  // A quiet week is taken to have come before, so that one change does not condemn a place.
  const double watched_s = kWeekS + kMemoryS * (1 - std::exp(-Elapsed(since_s, now_s) / kMemoryS));
  std::map<PatchKey, double> changes;
  for (const auto& [key, patch] : patches) {
    ForEachPatchAround(key, [&, own = ChangesOf(patch, now_s)](const PatchKey& near) {
      changes[near] = std::max(changes[near], own);
    });
  }
  std::set<std::size_t> gone;
  for (const CellChange& change : lasting) {
    if (change.from == Cell::kOccupied) gone.insert(grid.Index(change.x, change.y));
  }
  std::vector<WallWeight> weights;
  for (int y = 0; y < grid.height; ++y) {
    for (int x = 0; x < grid.width && weights.size() < kMaxWallWeights; ++x) {
      const auto cell = static_cast<std::uint32_t>(grid.Index(x, y));
      if (grid.cells[cell] != Cell::kOccupied) continue;
      const auto around = changes.find(PatchOf(x, y, grid));
      const auto born = born_s.find(cell);
      const double lifetime_s =
          around == changes.end()
              ? HUGE_VAL
              : watched_s / around->second +
                    Elapsed(born == born_s.end() ? since_s : born->second, now_s);
      // In tenths, so that a version is not made for every small change.
      const int percent =
          gone.contains(cell)
              ? 0
              : 10 * static_cast<int>(std::lround(10 * std::exp(-kWeekS / lifetime_s)));
      if (percent < kSurePercent) weights.push_back({cell, static_cast<std::uint8_t>(percent)});
    }
  }
  return weights;
}

std::vector<Polygon> WallLifetimes::RestlessPlaces(const GridGeometry& grid, const CellMarks& marks,
                                                   std::uint32_t now_s) const {
  std::map<PatchKey, Patch> left = patches;
  std::erase_if(left, [&](const auto& each) {
    const Patch& patch = each.second;
    const int x = (patch.left + patch.right) / 2;
    const int y = (patch.bottom + patch.top) / 2;
    return ChangesOf(patch, now_s) < kRestlessChanges || !grid.Contains(x, y) ||
           marks.IsIn(ZoneKind::kChanging, grid.Index(x, y)) ||
           marks.IsIn(ZoneKind::kFixed, grid.Index(x, y));
  });
  const double margin = 0.5 + kZoneMarginM / grid.resolution_m;
  std::vector<Polygon> places;
  while (!left.empty()) {
    std::vector<PatchKey> open = {left.begin()->first};
    std::vector<Point2> corners;
    while (!open.empty()) {
      const auto found = left.extract(open.back());
      open.pop_back();
      if (!found) continue;
      const Patch& patch = found.mapped();
      for (const double x : {patch.left - margin, patch.right + margin}) {
        for (const double y : {patch.bottom - margin, patch.top + margin})
          corners.push_back(grid.CentreOf(x, y));
      }
      ForEachPatchAround(found.key(), [&open](const PatchKey& near) { open.push_back(near); });
    }
    if (corners.size() > 4) places.push_back(ConvexHull(std::move(corners)));
  }
  std::ranges::stable_sort(places, std::ranges::greater(), AreaOf);
  places.resize(std::min(places.size(), kMostProposedZones));
  return places;
}

}  // namespace rumbo
