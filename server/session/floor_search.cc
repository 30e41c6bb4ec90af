#include "server/session/floor_search.h"

#include <algorithm>

#include "core/motion/weighted_travel.h"
#include "core/search/grid_search.h"
#include "proto/stored/filter_state.h"

namespace rumbo::server {
namespace {

constexpr double kViewM = 0.25;  // Of weighted travel, after which a scan tells something new.
constexpr double kEqualFit = 0.05;
constexpr double kRuledOut = 0.3;
constexpr std::size_t kPlacesTried = 5;
constexpr int kWorkOfAGlance = 150'000;
constexpr double kCostOfAGlance = 0.2;

// A search that has more look-alikes than it can keep lists none. Any of them is soon found.
std::vector<Pose2> AtAGlance(const PreparedMap& map, const ScanPoints& points) {
  GridSearch search = {.points = GridSearch::Sample(points)};
  Candidates found = {.limit = kCostOfAGlance};
  if (!search.points.empty()) search.Advance(*map.search, {}, kWorkOfAGlance, found);
  std::ranges::sort(found.entries, {}, &Candidates::Entry::cost);
  std::vector<Pose2> poses;
  poses.reserve(found.entries.size());
  for (const Candidates::Entry& entry : found.entries) poses.push_back(entry.pose);
  return poses;
}

double BestFit(const PreparedMap& map, const Localizer& localizer, const PlacedScan& placed) {
  std::vector<Pose2> poses;
  if (const Estimate now = localizer.estimate(); HasPose(now.status)) poses = {now.map_from_robot};
  for (const PossiblePlace& place : localizer.possible_places())
    poses.push_back(place.map_from_robot);
  if (!map.field || placed.scan.ranges_m.empty()) return poses.empty() ? 0 : 1;
  const ScanPoints points = placed.Points();
  if (poses.empty()) poses = AtAGlance(map, points);
  double best = 0;
  for (const Pose2& pose : std::span(poses).first(std::min(poses.size(), kPlacesTried)))
    best = std::max(best, FitAlone(map, points, pose).score);
  return best;
}

}  // namespace

FloorSearch::FloorSearch(const SessionConfig& config, const MapVersion& own_map,
                         const Localizer& own, const std::vector<MapVersion>& floors,
                         std::span<const stored::Floor> saved) {
  const LocalizerState state = own.Save();
  for (const MapVersion& map : floors) {
    const bool is_own = map.info.map_id == own_map.info.map_id;
    Floor& floor = floors_.emplace_back(Floor{is_own ? own_map : map});
    const auto kept = std::ranges::find(saved, map.info.map_id, &stored::Floor::map_id);
    const bool goes_on = kept != saved.end() && floor.map.Is(kept->version, kept->digest);
    const auto its_state =
        goes_on && !is_own ? DecodeState(kept->filter_state) : absl::NotFoundError("");
    if (its_state.ok()) {
      floor.localizer =
          Localizer::Restore(config.robot, map.prepared, *its_state, config.localizer);
    } else if (!is_own) {
      floor.localizer = Localizer::Restore(config.robot, own_map.prepared, state, config.localizer);
      floor.localizer->ChangeMap(map.prepared, std::nullopt);
    }
    if (!goes_on || (!is_own && !its_state.ok())) continue;
    floor.behind = kept->behind;
    floor.is_searched = kept->is_searched;
    viewed_at_ = kept->viewed_at;
  }
}

void FloorSearch::Add(const Reading& reading) {
  for (Floor& floor : floors_) {
    if (floor.localizer) floor.localizer->Add(reading);
  }
}

void FloorSearch::Compare(const PlacedScan& placed, const Localizer& own) {
  for (Floor& floor : floors_)
    floor.is_searched |= (floor.localizer ? *floor.localizer : own).has_looked_everywhere();
  const Pose2& odom = placed.estimate.odom_from_robot;
  if (!std::ranges::all_of(floors_, &Floor::is_searched) ||
      (viewed_at_ && WeightedTravel(Log(Between(*viewed_at_, odom))) < kViewM))
    return;
  viewed_at_ = odom;
  std::vector<double> fits;
  fits.reserve(floors_.size());
  for (const Floor& floor : floors_)
    fits.push_back(BestFit(*floor.map.prepared, floor.localizer ? *floor.localizer : own, placed));
  std::vector<double> sorted = fits;
  std::ranges::sort(sorted, std::ranges::greater());
  for (std::size_t i = 0; i < floors_.size(); ++i) {
    const double best_other = fits[i] == sorted[0] ? sorted[1] : sorted[0];
    floors_[i].behind = std::clamp(floors_[i].behind + best_other - fits[i] - kEqualFit, 0.0, 1.0);
  }
}

const FloorSearch::Floor* FloorSearch::Winner(const Localizer& own) const {
  const auto is_left = [](const Floor& floor) { return floor.behind < kRuledOut; };
  if (std::ranges::count_if(floors_, is_left) != 1) return nullptr;
  const Floor& left = *std::ranges::find_if(floors_, is_left);
  const Estimate there = (left.localizer ? *left.localizer : own).estimate();
  return there.status == TrackingStatus::kTracking ? &left : nullptr;
}

std::vector<std::string> FloorSearch::possible_map_ids() const {
  std::vector<std::string> map_ids;
  for (const Floor& floor : floors_) {
    if (floor.behind < kRuledOut) map_ids.push_back(floor.map.info.map_id);
  }
  return map_ids;
}

bool FloorSearch::cannot_tell() const { return viewed_at_ && possible_map_ids().size() > 1; }

std::vector<stored::Floor> FloorSearch::Save() const {
  std::vector<stored::Floor> saved;
  saved.reserve(floors_.size());
  for (const auto& [map, localizer, behind, is_searched] : floors_) {
    saved.push_back({map.info.map_id, map.info.version, map.info.digest,
                     localizer ? EncodeState(localizer->Save()) : "", behind, is_searched,
                     viewed_at_});
  }
  return saved;
}

}  // namespace rumbo::server
