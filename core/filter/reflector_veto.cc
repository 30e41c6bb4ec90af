#include "core/filter/reflector_veto.h"

namespace rumbo {

bool ReflectorsOverrule(const MultiStartFit& fit, const ScanAudit& audit,
                        const std::vector<Observation>& reflectors, const LandmarkIndex& map,
                        const LandmarkOptions& options, double span_s, TrackerState& state) {
  constexpr ReflectorVetoParams kParams;
  Stamp& overruled = state.landmarks.overruled_grid;
  // This leaves out the learned error of the landmarks' survey, because a wrong pose would have
  // inflated it.
  const auto [theirs, verdict] = LandmarkUpdate().Try(map, reflectors, options, state.belief);
  const bool agree =
      verdict == Verdict::kAgrees &&
      theirs.matched >= kParams.least_matched_share * static_cast<double>(reflectors.size());
  if (verdict == Verdict::kContradicts) {
    overruled = 0;
    // A changed site may fit its grid tolerably in a wrong place.
    if (std::ssize(reflectors) >= kParams.fewest_against && fit.score < kLidarFit.clear_score)
      state.monitor.Count(verdict, span_s);
  }
  const bool did_lately = overruled != 0 && ToSeconds(state.time - overruled) <= kParams.lifetime_s;
  if (!did_lately && !(agree && theirs.matched >= kParams.fewest_matched)) return false;

  const Vector3 apart = Minus(fit.pose, theirs.pose);
  const bool has_changed = audit.behind_walls() > kLidarFit.poor_behind ||
                           audit.on_walls < kParams.least_on_walls * audit.mapped() ||
                           apart.dot(theirs.evidence.information * apart) > kParams.gate;
  if (has_changed && agree) overruled = state.time;
  // Walls that have changed may fit by chance for a scan or two.
  return has_changed || did_lately;
}

}  // namespace rumbo
