#pragma once

#include "core/filter/predictor.h"
#include "core/filter/surprise.h"
#include "core/scan/scan_fit.h"

namespace rumbo {

// What a scan did to the belief.
struct ScanOutcome {
  double score = 0;
  bool applied = false;
  // How far the pose was moved to a better fit before the update.
  Vector3 jump = Vector3::Zero();
  // The update itself, and the covariance that the belief gave the measured pose before it.
  Belief::Correction correction = {Vector3::Zero(), Matrix3::Zero()};
  Matrix3 predicted = Matrix3::Zero();
};

// Moves the pose by the outcome's jump, if any, with the doubt that such a jump deserves.
void ApplyJump(const ScanOutcome& outcome, Belief& belief);

// Applies evidence about the sum of the pose and one of the shared errors.
void ApplyAbsolute(Belief::Index shared_error, const Belief::Evidence& evidence, Belief& belief,
                   ScanOutcome& outcome);

// What earlier scans say about how far to trust the odometry for the next one. Fits to a grid, to
// landmarks and to earlier scans share it.
struct ScanHistory {
  // Before a scan: adds the noise that the odometry has shown beyond its model.
  void Begin(const Predictor& predictor, Belief& belief);

  // Fits from the belief's pose, whose covariance relative to what is fitted is `uncertainty`.
  // Odometry can be grossly wrong: stalled, reversed or spinning. So if the fit scores well below
  // `usual_score`, which is zero before the first, this also tries where the robot would be without
  // it. If that is clearly better and reaches `least_score`, the outcome has the jump there.
  ScanFit Fit(const ScanFitter& fitter, const Matrix3& uncertainty, double usual_score,
              double least_score, const Belief& belief, ScanOutcome& outcome) const;

  // After a scan that was applied.
  void End(const ScanOutcome& outcome, Stamp time, const Belief& belief);

  // After the pose or the clock was set.
  void Forget();

  StampedPose last_fix;  // The last scan that fitted.
  Twist2 fix_velocity;   // Between that scan and the one before.
  double since_fix_s = 0;
  double effort_m = 0;  // Since the scan before.
  double total_effort_m = 0;
  Surprise surprise;
  StampedPose odometry;      // At the last scan,
  Twist2 odometry_velocity;  // and on the way there.
  bool odometry_is_suspect = false;

  bool operator==(const ScanHistory&) const = default;
};

// Follows a score, starting from the first.
inline void FollowScore(double score, double& usual) {
  usual += (usual == 0 ? 1 : 0.2) * (score - usual);
}

}  // namespace rumbo
