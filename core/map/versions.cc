#include "core/map/versions.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "core/map/map_frames.h"
#include "core/map/placed_scan.h"

namespace rumbo {
namespace {

constexpr std::size_t kMostDifferentCells = 100'000;
constexpr double kWorseFit = 0.1;
constexpr double kNearStationM = 2;
constexpr double kViewSpacingM = 0.05;

// The centres of the walls of `map` that `other` lacks. The results are moved by `to_result`.
std::vector<Point2> WallsOnlyIn(const Map& map, const Map& other, const Pose2& to_other,
                                const Pose2& to_result) {
  std::vector<Point2> walls;
  if (!map.grid) return walls;
  for (int y = 0; y < map.grid->height; ++y) {
    for (int x = 0; x < map.grid->width; ++x) {
      if (map.grid->At(x, y) != Cell::kOccupied) continue;
      const Point2 at = map.grid->CentreOf(x, y);
      if (!other.grid || other.grid->Under(to_other * at) != Cell::kOccupied)
        walls.push_back(to_result * at);
    }
  }
  const std::size_t stride = walls.size() / kMostDifferentCells + 1;
  std::erase_if(walls, [stride, count = std::size_t{0}](const Point2&) mutable {
    return count++ % stride != 0;
  });
  return walls;
}

template <typename Named, typename IsSame>
void NoteNamed(const char* kind, const std::vector<Named>& old, const std::vector<Named>& now,
               const IsSame& is_same, std::vector<std::string>& notes) {
  for (const Named& each : now) {
    const auto before = std::ranges::find(old, each.name, &Named::name);
    if (before == old.end() || !is_same(*before, each))
      notes.push_back(absl::StrCat("the ", kind, " \"", each.name,
                                   before == old.end() ? "\" is new" : "\" has changed"));
  }
  for (const Named& each : old) {
    if (std::ranges::count(now, each.name, &Named::name) == 0)
      notes.push_back(absl::StrCat("the ", kind, " \"", each.name, "\" is gone"));
  }
}

std::optional<KeptScan> ScanAt(const Station& station, const Pose2& old_from_new,
                               std::span<const KeptScan> scans) {
  KeptScan own = {old_from_new * station.pose};
  for (const auto& [from, to] : station.view) {
    const int count = 1 + static_cast<int>(Norm(to.x - from.x, to.y - from.y) / kViewSpacingM);
    for (int i = 0; i < count; ++i)
      own.ends.push_back(
          {std::lerp(from.x, to.x, (i + 0.5) / count), std::lerp(from.y, to.y, (i + 0.5) / count)});
  }
  if (!own.ends.empty()) return own;
  const auto apart = [&own](const KeptScan& scan) { return Distance(scan.pose, own.pose); };
  const auto nearest = std::ranges::min_element(scans, {}, apart);
  return nearest != scans.end() && apart(*nearest) < kNearStationM ? std::optional(*nearest)
                                                                   : std::nullopt;
}

}  // namespace

MapDifference DifferenceOf(const PreparedMap& old, const PreparedMap& now) {
  const std::optional<Pose2> change = FrameChange(old, now);
  const Pose2 moved = change.value_or(Pose2{});
  MapDifference difference = {WallsOnlyIn(now.map, old.map, Inverse(moved), {}),
                              WallsOnlyIn(old.map, now.map, moved, moved)};
  std::vector<std::string>& notes = difference.notes;
  if (!change)
    notes.emplace_back("the two have too little in common to tell whether their frame is the same");
  if (moved != Pose2{})
    notes.push_back(
        absl::StrCat("the old origin is now at ", moved.x, ", ", moved.y, ", ", moved.yaw));
  const auto is_at = [&moved](const Point2& before, const Point2& after) {
    const Point2 carried = moved * before;
    return Norm(carried.x - after.x, carried.y - after.y) < 1e-4;
  };
  NoteNamed(
      "zone", old.map.zones, now.map.zones,
      [&](const Zone& a, const Zone& b) {
        return a.kind == b.kind && std::ranges::equal(a.polygon, b.polygon, is_at);
      },
      notes);
  NoteNamed(
      "station", old.map.stations, now.map.stations,
      [&](const Station& a, const Station& b) {
        return a.view == b.view && is_at(a.pose * Point2{}, b.pose * Point2{}) &&
               is_at(a.pose * Point2{1, 0}, b.pose * Point2{1, 0});
      },
      notes);
  if (old.map.landmarks.size() != now.map.landmarks.size())
    notes.push_back(absl::StrCat("it has ", now.map.landmarks.size(), " landmarks, and had ",
                                 old.map.landmarks.size()));
  if (old.map.weights != now.map.weights)
    notes.push_back(absl::StrCat(now.map.weights.size(), " cells of walls may not last, against ",
                                 old.map.weights.size()));
  return difference;
}

absl::StatusOr<Rehearsal> Rehearse(const PreparedMap& old, const PreparedMap& now,
                                   std::span<const KeptScan> scans) {
  const std::optional<Pose2> change = old.field && now.field ? FrameChange(old, now) : std::nullopt;
  if (!change)
    return absl::FailedPreconditionError(
        "a rehearsal needs two grids that have most of their walls in common");
  const auto fit_both = [&](const KeptScan& scan) {
    const ScanPoints points = PointsAt(scan.ends, scan.origin);
    const ScanFit before = FitAlone(old, points, scan.pose);
    ScanFit on_old = FitAlone(old, points, before.pose);
    on_old.pose = *change * on_old.pose;
    return std::pair(on_old, FitAlone(now, points, *change * before.pose));
  };
  Rehearsal rehearsal = {static_cast<std::uint32_t>(scans.size())};
  for (const KeptScan& scan : scans) {
    const auto [before, after] = fit_both(scan);
    rehearsal.fit_before += before.score / rehearsal.scans;
    rehearsal.fit_after += after.score / rehearsal.scans;
    rehearsal.largest_shift_m =
        std::max(rehearsal.largest_shift_m, Distance(before.pose, after.pose));
    if (after.score < before.score - kWorseFit)
      rehearsal.worse.push_back({before.pose.x, before.pose.y});
  }
  for (const Station& station : now.map.stations) {
    StationShift& shift = rehearsal.stations.emplace_back(StationShift{station.name});
    const std::optional<KeptScan> scan = ScanAt(station, Inverse(*change), scans);
    if (!scan) continue;
    const auto [before, after] = fit_both(*scan);
    shift.is_measured = true;
    shift.shift = Between(station.pose, after.pose * Between(before.pose, station.pose));
  }
  return rehearsal;
}

}  // namespace rumbo
