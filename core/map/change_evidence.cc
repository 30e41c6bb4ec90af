#include "core/map/change_evidence.h"

#include <algorithm>

#include "core/grid/beam_tally.h"

namespace rumbo {
namespace {

CellEvidence AtMost(float beams, const CellEvidence& evidence) {
  const float share = std::min(1.0F, beams / std::max(evidence.hits + evidence.misses, 1.0F));
  return {share * evidence.hits, share * evidence.misses};
}

// What a cell may turn out to be. A single beam is enough, and a change gets the benefit of the
// doubt.
Cell Leaning(const CellEvidence& evidence, Cell mapped) {
  const CellEvidence favoured = mapped == Cell::kOccupied
                                    ? CellEvidence{evidence.hits, 3 * evidence.misses}
                                    : CellEvidence{2 * evidence.hits, evidence.misses};
  return favoured.Verdict(mapped);
}

bool IsKept(const CellMarks& marks, std::size_t cell) {
  return marks.IsIn(ZoneKind::kChanging, cell) || marks.IsIn(ZoneKind::kFixed, cell);
}

}  // namespace

bool WitnessFilter::Takes(const Estimate& estimate) {
  skipped_ = std::min(skipped_ + 1, kChangeEvidence.scan_stride);
  if (skipped_ < kChangeEvidence.scan_stride || estimate.status != TrackingStatus::kTracking ||
      estimate.match_score < kChangeEvidence.least_score ||
      estimate.covariance.xx + estimate.covariance.yy > Square(kChangeEvidence.most_sigma_m) ||
      std::abs(estimate.velocity.yaw) > kChangeEvidence.most_turn_rad_per_s ||
      (last_ && Distance(*last_, estimate.map_from_robot) < kChangeEvidence.spacing_m))
    return false;
  skipped_ = 0;
  last_ = estimate.map_from_robot;
  return true;
}

void TraceScan(const PlacedScan& placed, BeamTally& tally) {
  const ScanPoints points = placed.Points();
  // About a beam to the degree.
  const auto stride = static_cast<std::size_t>(std::clamp(0.015 / points.spacing_rad, 1.0, 100.0));
  std::vector<Vector2> ends;
  for (std::size_t i = 0; i < points.range.size(); i += stride) {
    if (points.range[i] > 0) ends.emplace_back(points.x[i], points.y[i]);
  }
  tally.Add(placed.estimate.map_from_robot, {points.origin.x, points.origin.y}, ends,
            {.longest_m = kChangeEvidence.range_m, .cuts_long_beams = true});
}

void ChangeEvidence::Add(const BeamTally& tally, const OccupancyGrid& grid, const CellMarks& marks,
                         std::uint32_t now_s) {
  tally.ForEachReached([&](int x, int y) {
    const Cell mapped = grid.cells[grid.Index(x, y)];
    if ((mapped == Cell::kFree && tally.At(x, y).stopped == 0) || IsKept(marks, grid.Index(x, y)))
      return;
    const Cell leaning = Leaning(CellEvidence::Of(tally, mapped, x, y), mapped);
    // Ground that is only found to be free leaves room for walls.
    const bool is_ground = mapped == Cell::kUnknown && leaning == Cell::kFree;
    if (leaning != mapped && cells.size() < kChangeEvidence.most_cells / (is_ground ? 2 : 1))
      cells.try_emplace(grid.Index(x, y), Entry{.mapped = mapped});
  });
  for (auto cell = cells.begin(); cell != cells.end();) {
    auto& [index, entry] = *cell;
    const Cell mapped = grid.cells[index];
    const CellEvidence fresh =
        AtMost(kChangeEvidence.beams_in_period,
               CellEvidence::Of(tally, mapped, static_cast<int>(index % grid.width),
                                static_cast<int>(index / grid.width)));
    const Cell before = Leaning(entry.evidence, mapped);
    entry.evidence =
        AtMost(kChangeEvidence.beams_remembered,
               {entry.evidence.hits + fresh.hits, entry.evidence.misses + fresh.misses});
    const Cell leaning = Leaning(entry.evidence, mapped);
    if (leaning != before) entry = {entry.evidence, now_s, now_s, 0, mapped};
    if (Leaning(fresh, mapped) == leaning) {
      entry.last_s = std::max(entry.last_s, now_s);
      ++entry.periods;
    }
    cell = leaning == mapped ? cells.erase(cell) : std::next(cell);
  }
}

void ChangeEvidence::CarryTo(const OccupancyGrid& grid, const CellMarks& marks) {
  std::erase_if(cells, [&](const auto& cell) {
    return cell.first >= grid.size() || grid.cells[cell.first] != cell.second.mapped ||
           IsKept(marks, cell.first);
  });
}

std::vector<CellChange> ChangeEvidence::Apply(double least_age_s, std::span<const Point2> robots,
                                              OccupancyGrid& grid) const {
  std::vector<CellChange> lasting;
  for (const auto& [index, entry] : cells) {
    const Cell mapped = grid.cells[index];
    const Cell verdict = entry.evidence.Verdict(mapped);
    if (verdict != mapped && entry.periods >= kChangeEvidence.fewest_periods &&
        entry.last_s - entry.first_s >= least_age_s)
      lasting.push_back({static_cast<int>(index % grid.width), static_cast<int>(index / grid.width),
                         mapped, verdict});
  }
  std::vector<CellChange> made = Redraw(lasting, grid);
  for (const ChangedPlace& place : PlacesOf(made, grid)) {
    const bool is_robot =
        place.has_appeared && std::ranges::any_of(robots, [&place](const Point2& robot) {
          return Norm(robot.x - place.centre.x, robot.y - place.centre.y) <=
                     kChangeEvidence.robot_radius_m &&
                 place.radius_m <= kChangeEvidence.robot_radius_m;
        });
    if (!is_robot && place.cells.size() >= kChangeEvidence.fewest_in_place) continue;
    for (const CellChange& change : place.cells)
      grid.cells[grid.Index(change.x, change.y)] = change.from;
  }
  std::erase_if(
      made, [&grid](const CellChange& change) { return grid.At(change.x, change.y) != change.to; });
  return made;
}

}  // namespace rumbo
