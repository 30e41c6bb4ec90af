#include "core/filter/fix_step.h"

#include <algorithm>
#include <utility>

#include "core/filter/observation_step.h"

namespace rumbo {
namespace {

constexpr FixStepParams kFixStep;
constexpr FixAlignerParams kAligner;

bool IsOnFreeGround(const PreparedMap* map, const Pose2& pose) {
  return map != nullptr && map->map.grid && map->map.grid->Under({pose.x, pose.y}) == Cell::kFree;
}

// Fixes tell the search where to look. They give the pose themselves where scans cannot do better.
void Acquire(const FixOnMap& fix, const PreparedMap* map, TrackerState& state) {
  const Pose2& odom = state.predictor.odom_from_robot;
  state.fixes.aligner.Add(fix, odom);
  const std::optional<FixAligner::Alignment> aligned = state.fixes.aligner.Solve();
  if (!aligned) return;
  const Pose2 pose = aligned->map_from_reckoning * odom;
  const double lever_m = Distance(pose, aligned->centre);
  const double sigma_m = Norm(aligned->sigma_m, lever_m * std::min(aligned->sigma_rad, 0.7));
  state.search->Seed({pose, 3 * sigma_m + kFixStep.search_margin_m, 3 * aligned->sigma_rad},
                     state.predictor.travelled_m);
  const bool scans_will_tell = state.search->hint && state.monitor.HasGridScans(state.time) &&
                               IsOnFreeGround(map, pose) && sigma_m > kFixStep.tracking_sigma_m;
  if (!aligned->has_heading() || scans_will_tell) return;
  // Later fixes share the error of these, so the pose's covariance must allow for that error.
  const Matrix3 carried = CarriedError(aligned->centre, pose);
  const Matrix3 at_centre =
      ToMatrix(Covariance3::FromSigmas(3 * aligned->sigma_m, aligned->sigma_rad));
  state.Place(Event::kPoseFound, pose, ToCovariance(carried * at_centre * carried.transpose()));
  ++state.epoch;
}

void NoteDissent(const FixOnMap& fix, TrackerState& state) {
  const Vector3 innovation = fix.Innovation(state.belief.pose());
  const double travelled_m = state.predictor.travelled_m;
  FixUpdate::Dissent& dissent = state.fixes.dissent;
  const FixUpdate::Dissent before =
      std::exchange(dissent, {state.time, travelled_m, {innovation.x(), innovation.y()}, 1});
  // With a wrong heading, the disagreement changes by up to twice the travel.
  const double allowed_m = kAligner.sigmas * fix.sigma_m() + 2 * (travelled_m - before.last_at_m);
  state.fixes.aligner.Add(fix, state.predictor.odom_from_robot);
  if (before.count == 0 ||
      Norm(innovation.x() - before.innovation.x, innovation.y() - before.innovation.y) > allowed_m)
    return;
  dissent.count = std::min(before.count, static_cast<int>(kAligner.fewest_fixes)) + 1;
  dissent.lasted_s = before.lasted_s + std::clamp(ToSeconds(state.time - before.last), 0.0, 1.0);
  if (std::cmp_less(dissent.count, kAligner.fewest_fixes)) return;
  const Covariance3 slip = Covariance3::FromSigmas(kFixStep.slip_m_per_s, kFixStep.slip_rad_per_s);
  state.belief.Disturb(Vector3::Zero(),
                       ToMatrix(slip) * (Square(dissent.lasted_s) - Square(before.lasted_s)));
  if (dissent.lasted_s >= kFixStep.lost_s) state.On(Event::kContradicted);
}

// Returns whether the fix was accepted.
bool Fuse(const FixOnMap& fix, TrackerState& state) {
  const double travelled_m = state.predictor.travelled_m;
  const double travel_m = travelled_m - state.fixes.accepted_at_m;
  const double since_s = ToSeconds(state.time - state.fixes.accepted);
  const bool follows_another = state.fixes.Holds(state.time);
  const Matrix3 axes = Rotation(-state.belief.pose().yaw);
  if (ToSeconds(state.time - state.observed) > kFitMonitor.lifetime_s) {
    // With no scans, nothing else adds the adaptive process noise.
    const Matrix3 noise =
        state.process_noise.Noise(travelled_m - std::exchange(state.observed_at_m, travelled_m), 0);
    state.belief.Disturb(Vector3::Zero(), axes.transpose() * noise * axes);
  }
  const Pose2 before = state.belief.pose();
  const auto update = state.fixes.Correct(fix, state.time, travelled_m, state.belief);
  if (!update) return false;

  const Matrix3 gain = axes * update->gain() * axes.transpose();
  const Vector3 shift = axes * update->shift();
  if (follows_another && state.odometry_check.SinceFix(state.time) > since_s) {
    state.process_noise.Learn(shift, gain * axes * update->predicted.transpose() * axes.transpose(),
                              travel_m);
  }
  state.predictor.NoteCorrection(gain, ToTwist(shift), since_s);
  state.CarryEarlierPoses(before);
  if (Distance(before, state.belief.pose()) > ObservationStepParams().epoch_shift_m) ++state.epoch;
  return true;
}

}  // namespace

std::optional<Notice> AddFix(const FixOnMap& fix, const PreparedMap* map, TrackerState& state) {
  if (!state.search && (std::exchange(state.frame_is_arbitrary, false) ||
                        (!fix.has_yaw && state.belief.pose_covariance()(2, 2) >
                                             Square(kFixStep.most_heading_sigma_rad))))
    state.On(Event::kRegionGiven);
  if (state.search) {
    Acquire(fix, map, state);
    return std::nullopt;
  }
  const bool is_accepted = Fuse(fix, state);
  // Where the map confirms the pose, fixes that differ are taken to be reflections.
  if (is_accepted || (state.monitor.Confirms(state.time) && state.monitor.AnyOnMap(state.time))) {
    state.fixes.dissent = {};
    state.fixes.aligner.pairs.clear();
  } else {
    NoteDissent(fix, state);
  }
  if (!is_accepted)
    return Notice{NoticeReason::kMatchFailed, "the fix is too far from the pose, and was skipped"};
  const Vector3 variances = state.belief.pose_covariance().diagonal();
  if (fix.sigma_m() <= kFixStep.tracking_sigma_m &&
      variances.maxCoeff() <= Square(kFixStep.tracking_sigma_m))
    state.monitor.last_fix = state.time;
  return std::nullopt;
}

}  // namespace rumbo
