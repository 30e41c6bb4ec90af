#include "core/filter/lidar_fit.h"

#include <algorithm>

#include "core/filter/span.h"

namespace rumbo {

bool LidarFit::NeedsAudit(double score) const {
  return drop || score < std::max(kLidarFit.clear_score, usual_score - kLidarFit.usual_within);
}

Verdict LidarFit::Judge(const ScanAudit& audit, double span_s, double travelled_m) {
  const LidarFitParams& params = kLidarFit;
  FollowDrop(audit, span_s, travelled_m);
  for (const auto share : {&ScanAudit::on_walls, &ScanAudit::near_misses, &ScanAudit::through_walls,
                           &ScanAudit::unmapped}) {
    usual.*share += ShareOf(span_s, params.memory_s) * (audit.*share - usual.*share);
  }
  const double behind = audit.behind_walls();
  const double mapped = audit.mapped();
  const bool poor = audit.on_walls < params.poor_on_walls * mapped || behind > params.poor_behind;
  poor_s = std::clamp(poor_s + (poor ? span_s : -span_s), 0.0, 2 * params.poor_check_s);
  too_few_on_walls = audit.on_walls < params.too_few_on_walls * mapped;

  const bool gross = behind > params.gross_behind && behind > params.gross_ratio * audit.on_walls;
  const bool blind = mapped > audit.unmapped && audit.on_walls < params.blind_on_walls * mapped;
  const bool lasting = drop && drop->beams_pass_walls && drop->dismissed &&
                       travelled_m - drop->began_at_m > params.longest_passing_m;
  if (gross || blind || lasting) return Verdict::kContradicts;
  return audit.on_walls > behind ? Verdict::kAgrees : Verdict::kUnsure;
}

void LidarFit::FollowDrop(const ScanAudit& audit, double span_s, double travelled_m) {
  const LidarFitParams& params = kLidarFit;
  const double fall = usual.on_walls - audit.on_walls;
  const bool more_go_behind = audit.behind_walls() > usual.behind_walls() + params.more_behind;
  if (!drop && (fall > params.sharp_fall || (fall > params.fall && more_go_behind)))
    drop = {usual, travelled_m};
  if (!drop) return;

  drop->lasted_s += span_s;
  const double more_behind = audit.behind_walls() - drop->before.behind_walls();
  // After a check has found no better pose, the drop lasts only while beams pass through walls.
  const bool passing = drop->dismissed ? more_behind > params.clear_passing
                                       : more_behind + audit.unmapped - drop->before.unmapped >
                                             params.slight_passing;
  drop->beams_pass_walls = passing || (drop->beams_pass_walls && !drop->dismissed);
  const bool recovered = audit.on_walls > drop->before.on_walls - params.usual_within &&
                         more_behind < params.more_behind;
  if (recovered || (drop->dismissed && !passing)) drop.reset();
}

bool LidarFit::objects() const {
  // Where the map is this outdated, a wrong pose would fit as well as the right one.
  const bool is_stale = usual.behind_walls() > std::max(kLidarFit.gross_behind, usual.on_walls / 2);
  return too_few_on_walls || is_stale ||
         (drop && drop->beams_pass_walls && drop->lasted_s >= kLidarFit.drop_objects_s);
}

bool LidarFit::WantsCheck(bool is_due) const {
  if (drop && !drop->dismissed && drop->lasted_s >= kLidarFit.drop_check_s &&
      (drop->beams_pass_walls || is_due))
    return true;
  return is_due && poor_s >= kLidarFit.poor_check_s;
}

bool LidarFit::Dismiss() {
  if (on_hold() && ++drop->checks < kLidarFit.checks_per_drop) return false;
  if (drop) drop->dismissed = true;
  return true;
}

}  // namespace rumbo
