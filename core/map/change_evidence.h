#pragma once

#include <map>
#include <optional>
#include <span>
#include <vector>

#include "core/grid/grid_changes.h"
#include "core/map/placed_scan.h"

namespace rumbo {

struct ChangeEvidenceParams {
  // A scan is used if the pose is this sure, the scan fits this well, and the robot turns slowly.
  double most_sigma_m = 0.08;
  double least_score = 0.4;
  double most_turn_rad_per_s = 0.4;
  // At most one of a robot's scans in `scan_stride` is used, and only after it has moved
  // `spacing_m`.
  int scan_stride = 17;
  double spacing_m = 0.5;
  double range_m = 10;
  // The most beams that count for a cell in one period, and the most that a cell remembers.
  float beams_in_period = 8;
  float beams_remembered = 40;
  int fewest_periods = 3;
  std::size_t most_cells = 200'000;
  std::size_t fewest_in_place = 4;
  double robot_radius_m = 1.2;
};
inline constexpr ChangeEvidenceParams kChangeEvidence;

// Picks those of one robot's scans that are worth tracing.
class WitnessFilter {
 public:
  // `estimate` is that after the scan.
  bool Takes(const Estimate& estimate);

 private:
  int skipped_ = 0;
  std::optional<Pose2> last_;
};

void TraceScan(const PlacedScan& placed, BeamTally& tally);

// The cells of a grid in which robots keep seeing something other than the grid says. A person who
// walks by is forgotten as soon as beams pass through that place again.
struct ChangeEvidence {
  struct Entry {
    CellEvidence evidence;
    // When it was first and last seen so, in seconds on any one clock, and in how many periods.
    std::uint32_t first_s = 0;
    std::uint32_t last_s = 0;
    std::uint32_t periods = 0;
    Cell mapped = Cell::kUnknown;  // What the grid said then.
    bool is_dismissed = false;     // By an admin. That holds until the cell is as mapped again.
    bool is_counted = false;       // Towards the walls' lifetimes.

    bool operator==(const Entry&) const = default;
  };

  // Takes in the beams of a period of some seconds. Changing and fixed zones are left out.
  void Add(const BeamTally& tally, const OccupancyGrid& grid, const CellMarks& marks,
           std::uint32_t now_s);
  // For another version of the same grid: forgets the cells that were redrawn, or are in those
  // zones.
  void CarryTo(const OccupancyGrid& grid, const CellMarks& marks);

  // Makes the changes that have lasted for the given time, and returns them. A change that lies
  // wholly around one of the `robots` is left out, as it is probably that robot.
  std::vector<CellChange> Apply(double least_age_s, std::span<const Point2> robots,
                                OccupancyGrid& grid) const;

  std::map<std::uint32_t, Entry> cells;  // By their index in the grid.

  bool operator==(const ChangeEvidence&) const = default;
};

}  // namespace rumbo
