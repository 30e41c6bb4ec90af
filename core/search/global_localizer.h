#pragma once

#include <optional>

#include "core/grid/grid_fitter.h"
#include "core/search/grid_search.h"
#include "core/search/hypotheses.h"
#include "core/search/landmark_search.h"
#include "core/search/search_step.h"

namespace rumbo {

struct GlobalLocalizerParams {
  // A search looks for good fits first, as that is fastest, and is repeated for worse ones if need
  // be. These are the costs up to which it looks.
  double first_limit = 0.2;
  double limit_step = 0.15;
  double last_limit = 0.6;
  // After a search that settled nothing, the next waits for this much travel or time.
  double rest_m = 0.3;
  double rest_s = 5;
  // How far a hypothesis may be off at the next reading: a constant, and a share of the travel.
  double sigma_m = 0.08;
  double sigma_m_per_m = 0.02;
  double sigma_rad = 0.03;
  double sigma_rad_per_m = 0.005;
  // A scan from another lidar than the one that was searched with is ignored if the first share of
  // it is cut short or off the map, and less than the second share goes through walls.
  double moot_share = 0.5;
  double moot_behind = 0.1;
  // A pose that wins only after this travel, with no wheels or with no sure fit, must win a fresh
  // search too. The two are the same within this distance and angle.
  double second_look_m = 1;
  double same_m = 1.5;
  double same_rad = 0.4;
  // Columns stand in regular rows, so reflectors must fit closely. They have their full cost if
  // half are unmatched, or they are this far off. The grid has this share in their scan's cost.
  double reflector_misfit_m = 0.05;
  double grid_share = 0.25;
};

// Around where a robot was last known to be.
inline constexpr Region kNearby = {.radius_m = 1.5, .yaw_rad = 0.8};

// Finds a robot on its map, with bounded work for each reading: searches the map for every pose
// that fits, then follows them all until one is left. Several lidars take turns to be searched
// with, as any of them may see nothing of the map.
struct GlobalLocalizer {
  // Each returns the robot's pose on the map, once that is certain. Observations may name the scan
  // that they are of.
  std::optional<Pose2> AddScan(const SearchTables& tables, const GridFitter& fitter,
                               const SearchStep& step);
  std::optional<Pose2> AddObservations(const LandmarkIndex& map,
                                       std::span<const Observation> observations,
                                       const SearchStep& step, const GridFitter* scan = nullptr);

  // Whether this scan's reflectors are to be added in place of the scan. They outlast a change of
  // the walls, so they follow the hypotheses where they can, and take turns with the grid to
  // search.
  bool PrefersReflectors(const LandmarkIndex& map, std::span<const Observation> reflectors,
                         const SearchStep& step);

  // Keeps the search to where fixes put the robot now, until nothing there fits.
  void Seed(const Region& by_fixes, double travelled_m);

  // Where to look first. Unless fixes gave it, it is around the reckoned pose.
  std::optional<Region> hint;
  bool hint_is_binding = false;       // If so, nowhere else is searched while anything there fits.
  std::optional<double> seeded_at_m;  // The robot's travel at the last such fix.
  bool grid_is_next = false;

  // At most one runs.
  std::optional<GridSearch> grid_search;
  std::optional<LandmarkSearch> landmark_search;
  std::optional<std::uint32_t> lidar;  // Whose scan the last search used.
  Region region;                       // Of the search.
  Candidates candidates;
  double next_limit = 0;
  Hypotheses hypotheses;
  Pattern pattern;
  Reckoning last;  // What the poses of the candidates and hypotheses are as of.
  std::optional<Reckoning> resting_since;
  std::optional<Pose2> favourite;  // Of the last winner: the reckoning's frame on the map.

  bool operator==(const GlobalLocalizer&) const = default;

 private:
  bool WantsSearch(const Reckoning& now) const;
  void BeginSearch(const Reckoning& now);
  void EndSearch(const Reckoning& now);
  bool NeedsSecondLook(const Pose2& winner, const SearchStep& step);
  std::optional<Pose2> Follow(const SearchStep& step,
                              absl::FunctionRef<Trial(const Pose2&, const Matrix3&)> trial);
};

}  // namespace rumbo
