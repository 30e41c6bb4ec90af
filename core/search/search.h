#pragma once

#include <optional>
#include <span>
#include <vector>

#include "core/base/stamp.h"
#include "core/search/grid_search.h"
#include "core/search/landmark_search.h"
#include "core/types/source.h"

namespace rumbo {

struct SearchParams {
  // A search looks for good fits first, as that is fastest, and is repeated for worse ones if need
  // be. These are the costs up to which it looks.
  double first_limit = 0.2;
  double limit_step = 0.15;
  double last_limit = 0.6;
  double cost_noise = 0.04;  // From one scan to the next.
  // After a search, the next waits for this much travel or time.
  double rest_m = 0.3;
  double rest_s = 5;
  // In blocks of poses or pairs of landmarks, for each second of readings. That takes 0.1 to 0.3 s.
  double work_per_s = 2e6;
};

// Around where a robot was last known to be.
inline constexpr Region kNearby = {.radius_m = 1.5, .yaw_rad = 0.8};

// The robot's dead reckoning, in any frame that stands still.
struct Reckoning {
  Pose2 pose;
  double travelled_m = 0;  // Weighted travel, in total.
  Stamp time = 0;

  bool operator==(const Reckoning&) const = default;
};

// Proposes the places on a map that fit a reading, with bounded work for each reading. The sources
// take turns, as any of them may see nothing of the map.
struct Search {
  struct Step {
    Reckoning now;
    double span_s = 0;  // The time that the reading stands for.
    Source source = 0;
    bool is_wanted = true;    // If not, no new search begins.
    bool has_others = false;  // Whether another source could search.
    bool has_pose = false;    // If so, the reckoning's frame is the map's.
    bool is_lost = true;      // If not, places that fit poorly are not looked for.
  };

  // The places as of now, once a search has found all that there are.
  using Found = std::optional<std::vector<Pose2>>;

  Found AddScan(const SearchTables& tables, const ScanPoints& points, const Step& step);
  Found AddObservations(const LandmarkIndex& map, std::span<const Observation> observations,
                        const Step& step);

  // Keeps the search to where fixes put the robot now, until nothing there fits.
  void Seed(const Region& by_fixes, double travelled_m);

  // Whether places that fit as well as the known ones may still turn up.
  bool is_open() const { return grid_search || landmark_search || (source && !resting_since); }

  // Where to look first. Unless fixes gave it, it is around the reckoned pose.
  std::optional<Region> hint;
  bool hint_is_binding = false;       // If so, nowhere else is searched while anything there fits.
  std::optional<double> seeded_at_m;  // The robot's travel at the last such fix.

  // At most one runs.
  std::optional<GridSearch> grid_search;
  std::optional<LandmarkSearch> landmark_search;
  std::optional<Source> source;  // Whose reading the last search used.
  bool has_waited = false;       // Whether that source has let another go first.
  Region region;
  Candidates candidates;
  double next_limit = 0;
  Pattern pattern;
  Reckoning began;
  std::optional<Reckoning> resting_since;

  bool operator==(const Search&) const = default;

 private:
  bool TakesTurn(const Step& step);
  void Begin(const Step& step);
  Found End(const Step& step);
};

}  // namespace rumbo
