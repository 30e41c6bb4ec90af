#pragma once

#include "core/filter/belief.h"
#include "core/scan/scan_fit.h"

namespace rumbo {

struct MultiStartParams {
  // Lets the first fit roam a little further than the filter expects, at no cost to the covariance.
  double slack_m = 0.02;
  double slack_rad = 0.007;
  // The first three are shares of the usual score. Other starts are tried if the first fit scores
  // below `poor_share`. Their fit must reach `least_share`, and beat the first fit by `margin`. One
  // that reaches `enough_share` ends the search.
  double poor_share = 0.87;
  double least_share = 0.55;
  double enough_share = 0.95;
  double margin = 0.08;
  // If the odometry is trusted or the start was given, the margin rises with the squared
  // Mahalanobis distance from the guess, up to a share of the usual score.
  double margin_per_variance = 0.01;
  double trusted_margin = 0.31;
  double free_sigmas = 3;  // Within this many sigmas of the guess, the first fit needs no margin.
  // A narrower view than this fits in many places, and the margin rises in proportion.
  double wide_view_rad = 2.5;
  // The uncertainty of each further start, and the angle between those that are turned.
  double spread_m = 0.2;
  double spread_rad = 0.1;
  double turn_rad = 0.25;
  // How far a fit can draw a beam. Further starts are turned in steps that move the beams' ends by
  // this.
  double reach_m = 0.6;
  double least_turn_rad = 0.01;  // The least such step.
};

// Where to start a fit from, and what to expect of it.
struct FitPrior {
  // Where the robot would be if its odometry were wrong.
  struct Alternatives {
    Pose2 still;
    Pose2 steady;
    // If the odometry is suspect, these are tried however well the guess fits.
    bool is_suspect = false;
    bool is_trusted = false;
    bool are_allowed = true;  // If false, the guess is the only start.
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
