#pragma once

#include "core/filter/belief.h"
#include "core/scan/scan_fit.h"

namespace rumbo {

struct MultiStartParams {
  // Lets the first fit roam a little further than the filter expects, at no cost to the covariance.
  double slack_m = 0.02;
  double slack_rad = 0.007;
  // Other starts are tried if the score is below the first share of the usual one. Their fit must
  // reach the second share, and beat the first fit by the margin. The third share ends the trying.
  double poor_share = 0.87;
  double least_share = 0.55;
  double enough_share = 0.95;
  double margin = 0.08;
  // Against odometry that has earned trust, or a given start, the margin rises by this for each
  // squared sigma of distance, up to this share of the usual score.
  double margin_per_variance = 0.01;
  double trusted_margin = 0.31;
  double free_sigmas = 3;  // Within these, the fit from the guess itself needs no margin.
  // A narrower view than this fits in many places, and the margin rises in proportion.
  double wide_view_rad = 2.5;
  // How far each of them may be off, and how far they are turned from each other.
  double spread_m = 0.2;
  double spread_rad = 0.1;
  double turn_rad = 0.25;
  double reach_m = 0.6;  // Of a fit. Starts are also turned to move the scan's ends by this,
  double least_turn_rad = 0.01;  // but by no less than this.
};

// Where to start a fit from, and what to expect of it.
struct FitPrior {
  // Where the robot would be if its odometry were wrong.
  struct Alternatives {
    Pose2 still;
    Pose2 steady;
    bool is_suspect = false;  // If so, they are tried however well the guess fits.
    bool is_trusted = false;
    bool are_allowed = true;  // If not, only the guess is fitted from.
  };

  Pose2 guess;
  Matrix3 uncertainty;  // Of the guess, relative to what is fitted.
  Alternatives alternatives;
  double usual_score = 0;  // Zero before the first fit.
  // That of the robot's best lidar. One that sees less of the map may not move the pose far.
  double best_usual_score = 0;
  double least_score = 0;
  double view_rad = 2 * kPi;  // That the returns cover.
};

struct MultiStartFit : ScanFit {
  // From the guess to another start that won. The evidence is then about the end of the jump.
  Vector3 jump = Vector3::Zero();
};

// Fits from the guess. Odometry can be grossly wrong: stalled, reversed or spinning. So if the fit
// scores well below the usual, this also tries from where the robot would be without it.
MultiStartFit FitFromSeveralStarts(const ScanFitter& fitter, const FitPrior& prior);

// Moves the pose by a fit's jump, if any, with the uncertainty that such a jump deserves.
void ApplyJump(const Vector3& jump, Belief& belief);

}  // namespace rumbo
