#include "core/mapping/fix_anchor.h"

#include <algorithm>
#include <utility>

#include "core/estimator/fix_update.h"

namespace rumbo::mapping {
namespace {

constexpr double kLongestReflectionM = 15;

}  // namespace

void FixAnchor::BeginTrajectory() {
  is_aligned_ = false;
  waiting_.clear();
  aligner_ = {};
  refused_from_m_.reset();
  used_at_m_ = {};
}

// A trajectory's first fixes cannot be gated, as nothing says yet where it is. So they wait until
// most of them agree with each other.
bool FixAnchor::Align(int pose, Smoother& smoother) {
  const std::optional<FixAligner::Alignment> aligned = aligner_.Solve();
  if (!aligned || !aligned->has_heading()) return false;
  const bool is_first = !centre_;
  if (is_first) centre_ = {aligned->centre.x, aligned->centre.y, 0};
  // So loose that it only starts the trajectory off, and lets its first fixes be gated.
  const Vector3 sigmas = 2 * Vector3(aligned->sigma_m, aligned->sigma_m, aligned->sigma_rad);
  const Pose2 robot = aligned->map_from_reckoning * smoother.pose(pose);
  const Matrix3 whitening = sigmas.cwiseInverse().asDiagonal();
  if (is_first) {
    frame_ = smoother.AddVariable(
        Kind::kPose,
        {.from = pose, .measured = AsVector(Between(robot, *centre_)), .whitening = whitening});
  } else {
    smoother.Add({.from = frame_,
                  .to = pose,
                  .measured = AsVector(Between(*centre_, robot)),
                  .whitening = whitening});
    smoother.Optimize(3);
  }
  return true;
}

void FixAnchor::Add(FixOnMap fix, int pose, double travelled_m, Smoother& smoother) {
  waiting_.push_back({std::move(fix), pose, travelled_m});
  aligner_.Add(waiting_.back().fix, smoother.pose(pose));
  is_aligned_ = is_aligned_ || Align(pose, smoother);
  if (!is_aligned_) return;
  // Fixes that agree with each other for long show that it is the graph that has slipped.
  const bool has_slipped =
      refused_from_m_ && travelled_m - *refused_from_m_ > kLongestReflectionM && aligner_.Solve();
  for (; !waiting_.empty(); waiting_.pop_back()) Tie(waiting_.back(), has_slipped, smoother);
}

void FixAnchor::Tie(const Entry& entry, bool in_any_case, Smoother& smoother) {
  const FixOnMap& fix = entry.fix;
  Factor factor = {.from = frame_,
                   .to = entry.pose,
                   .measured = Minus(fix.measured, {centre_->x, centre_->y, fix.mount.yaw}),
                   .whitening = Whitening(fix.Information(fix.covariance)),
                   .sensor = {fix.mount.x, fix.mount.y}};
  if (smoother.Try(factor).distance <= Square(kOutlierSigmas)) {
    refused_from_m_.reset();
    aligner_.pairs.clear();
  } else if (!in_any_case) {
    refused_from_m_ = refused_from_m_.value_or(entry.travelled_m);
    return;
  }
  // Fixes share their errors, so all of a sensor's over the shared length weigh as one.
  const std::optional<double> last_m = std::exchange(used_at_m_[fix.sensor], entry.travelled_m);
  const double share =
      last_m ? std::abs(entry.travelled_m - *last_m) / kFixUpdate.shared_length_m : 0.1;
  factor.whitening = Whitening(std::min(share, 1.0) * fix.Information());
  smoother.Add(factor);
  ++used_;
}

std::optional<Pose2> FixAnchor::FrameFromGraph(const Smoother& smoother) const {
  if (!centre_) return std::nullopt;
  return *centre_ * Inverse(smoother.pose(frame_));
}

}  // namespace rumbo::mapping
