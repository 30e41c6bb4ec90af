#include "core/map/automatic_accept.h"

#include <algorithm>

namespace rumbo {
namespace {

constexpr double kMostLostFit = 0.02;
constexpr double kMostStationShiftM = 0.01;

bool DoesWell(const PreparedMap& latest, const Map& next, std::span<const KeptScan> scans) {
  const absl::StatusOr<Rehearsal> rehearsal = Rehearse(latest, PreparedMap(next), scans);
  return rehearsal.ok() && rehearsal->fit_after >= rehearsal->fit_before - kMostLostFit &&
         std::ranges::all_of(rehearsal->stations, [](const StationShift& station) {
           return Distance(station.shift, {}) <= kMostStationShiftM;
         });
}

}  // namespace

std::optional<Map> AutomaticVersion(const PreparedMap& latest, const SiteChanges& changes,
                                    const ChangeProposal& proposal, bool draws,
                                    std::span<const KeptScan> scans, std::uint32_t now_s) {
  if (proposal.is_upheaval && draws) return std::nullopt;
  std::vector<const ChangedPlace*> safe;
  for (const ChangedPlace& place : proposal.places) {
    if (draws && proposal.IsSafe(place)) safe.push_back(&place);
  }
  Map next = Accepted(latest.map, proposal, safe, !safe.empty(), changes.lifetimes, now_s);
  if (next == latest.map || !DoesWell(latest, next, scans)) return std::nullopt;
  return next;
}

}  // namespace rumbo
