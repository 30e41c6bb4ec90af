#pragma once

#include "core/estimator/adaptive_process_noise.h"
#include "core/estimator/belief.h"
#include "core/estimator/fix_update.h"
#include "core/estimator/grid_update.h"
#include "core/estimator/landmark_update.h"
#include "core/estimator/prediction.h"
#include "core/estimator/predictor.h"
#include "core/estimator/scan_odometry.h"
#include "core/estimator/steady_errors.h"
#include "core/types/estimate.h"

namespace rumbo {

// The EKF, and what it has learned of each kind of reading. It believes all that it is given.
struct Estimator {
  // Before a reading, once the belief is at its time. Widens the belief by what the odometry has
  // shown beyond its model, and completes the prediction.
  Prediction Predict(Prediction expected);
  // After that reading's first update, which alone shows the odometry's error. A fix has this
  // sigma.
  void LearnFrom(const Update& update, const Prediction& prediction, double sigma_m);
  // Puts the robot at a pose, and forgets what rested on the old one.
  void Place(const Pose2& pose, const Matrix3& covariance);
  // Keeps the pose but forgets all stamps, after a step of the clock.
  void RestartClock();

  // What is allowed for in a sensor's readings. A delay needs wheels: without them, the motion
  // since a reading would come from the readings themselves, and the pose would oscillate.
  Adjustment AdjustmentOf(Source source) const;
  // Has no status, epoch, score or bounds.
  Estimate EstimateAt(Stamp time) const;
  LearnedCalibration calibration(std::size_t lidars) const;
  // Takes over what another filter has learned.
  void Adopt(const LearnedCalibration& learned);

  Belief belief;
  Predictor predictor;
  AdaptiveProcessNoise process_noise;
  SteadyErrors steady;
  GridUpdate grid;
  LandmarkUpdate landmarks;
  FixUpdate fixes;
  ScanOdometry icp;

  // At the last reading that could have corrected the pose, and at the last that did.
  Stamp observed = 0;
  double observed_at_m = 0;
  Stamp corrected = 0;

  bool operator==(const Estimator&) const = default;
};

// An uncertain heading swings the position along an arc, which bends out of the linear ellipse.
// This adds what that gives the position's covariance, or with a `sign` of -1 takes it out again.
Covariance3 WithCurvature(Covariance3 covariance, double sign = 1);

}  // namespace rumbo
