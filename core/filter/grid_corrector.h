#pragma once

#include "core/filter/belief.h"
#include "core/filter/predictor.h"
#include "core/filter/surprise.h"
#include "core/grid/field_matcher.h"

namespace rumbo {

// The EKF's correction from scans on a grid map.
struct GridCorrector {
  struct Result {
    double score = 0;
    bool applied = false;  // False if the scan does not fit the map.
    // How far the pose was moved to a better fit before the update, and the update's pull on it.
    Vector3 jump = Vector3::Zero();
    Vector3 pull = Vector3::Zero();
  };

  // `belief` is at the time of the scan.
  Result Correct(const FieldMatcher& matcher, const Predictor& predictor, Belief& belief);

  StampedPose last_fix;  // The last scan that fitted.
  Twist2 fix_velocity;   // Between that scan and the one before.
  double last_effort_m = 0;
  double usual_score = 0;
  Surprise surprise;

  bool operator==(const GridCorrector&) const = default;

 private:
  Vector3 Rescue(const FieldMatcher& matcher, const Pose2& guess, double dt_s,
                 GridMatch& match) const;
};

}  // namespace rumbo
