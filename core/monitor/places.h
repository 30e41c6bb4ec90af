#pragma once

#include <optional>

#include "absl/functional/function_ref.h"
#include "core/base/pooled.h"
#include "core/estimator/multi_start_fit.h"
#include "core/monitor/witness.h"
#include "core/motion/wheel_odometry.h"
#include "core/types/estimate.h"

namespace rumbo {

struct PlacesParams {
  // The weight of one fresh view's likelihood. Only so many views are remembered, so that an error
  // of the map does not count again with every lap.
  double per_view = 2;
  double views = 8;
  // Two that come this close are one.
  double same_m = 0.12;
  double same_rad = 0.04;
  double same_s = 0.05;
  double most_strain = 4.5;  // What it counts for at most that a reading had to move a place.
  double sure_cost = 0.1;    // A place that fits this well is on the map as drawn.
};

inline constexpr PlacesParams kPlaces;

inline bool IsSamePose(const Pose2& a, const Pose2& b) {
  return Distance(a, b) < kPlaces.same_m && std::abs(WrapAngle(a.yaw - b.yaw)) < kPlaces.same_rad;
}

inline bool IsNearby(const Pose2& a, const Pose2& b) {
  return Distance(a, b) < kNearby.radius_m && std::abs(WrapAngle(a.yaw - b.yaw)) < kPi / 2;
}

// Where the robot may be instead of at its present pose.
struct Place {
  // What the place takes one sensor to have become.
  struct Remount {
    Source source = 0;
    Adjustment adjustment;

    bool operator==(const Remount&) const = default;
  };

  double weight() const { return lead + credit - prior; }
  // Its weight once it is mature, if the readings go on as they have.
  double promise() const { return lead / std::max(maturity, 1 / kPlaces.views) + credit - prior; }
  // What the map shows stands still. So if it moves against the odometry, the odometry is wrong.
  bool has_slid() const { return slid_m > kPlaces.same_m + kMultiStart.slack_m * 3; }

  // Whether it takes a sensor to be so late that it shows another place altogether.
  bool is_echo() const {
    return remount && remount->adjustment.delay_s > ToSeconds(kSensorTimeout);
  }

  Pose2 pose;
  Matrix3 covariance = Matrix3::Zero();
  double prior = 0;  // Against it.
  std::optional<Remount> remount;
  double excusable = 0;  // The part of the prior that a shock excuses.
  double margin = 0;     // By which it must outweigh the present pose to replace it.
  double lead = 0;       // By which the readings have lately favoured it over the present pose.
  double credit = 0;     // Its part of the doubt about the present pose.
  double apart_m = 0;    // From the present pose, along the robot's way.
  double slid_m = 0;     // By how much that has grown.
  double maturity = 0;   // The share of the remembered views that it has seen.
  double cost = 0;       // Of those views.
  Vector3 shift = Vector3::Zero();  // That the last reading gave it, beyond the odometry.

  bool operator==(const Place&) const = default;
};

// The bank of places: multiple hypothesis tracking, with weights against the present pose.
struct Places {
  // How one reading fits at the present pose, and how much it counts.
  struct Standard {
    double log_likelihood = 0;
    double views = 0;
    // That it gives the pose, in the robot's axes, if it measures motion.
    std::optional<Vector3> shift;
    bool shows_delay =
        false;             // Whether the robot moves otherwise now than when the reading was made.
    bool is_held = false;  // Whether another source fits the present pose closely.
    std::optional<Pose2> present;  // Unless it is lost.
  };

  // Moves each place by the robot's motion, and fits the reading there. Those with a remount take
  // the wheels' own motion, which no scan has had a part in.
  void Follow(const Witness& witness, const Pose2& moved, const Pose2& by_wheels,
              const Prediction& prediction, Standard standard);
  // Fits the reading at a new place, for which it counts as `standard.views`.
  static Place Try(const Witness& witness, Place place, const Standard& standard);
  void Add(const Place& place);
  // Shares out the doubt about the present pose, whose readings usually have that cost. Any place
  // has it as one that the robot was carried to. A likelier jump has it as far as it fits as usual.
  void Credit(double doubt, double usual_cost, absl::FunctionRef<double(const Place&)> shock_of);
  // Drops those that are the present pose, as a reading has fitted it.
  void Merge(const Pose2& present, bool fits_clearly);
  // Drops those that trail `rest`, or the best, too far to catch up.
  void Prune(double rest);

  // Whether any would outweigh the present pose if the readings went on as they have.
  bool HasContender() const;
  const Place* Best() const;
  // Those that have weight against the best, which comes first.
  std::vector<PossiblePlace> Shares() const;
  // The best, if it outweighs `rest` by its margin, and every place that is far from it decisively.
  const Place* Winner(double rest, const std::optional<Pose2>& present) const;
  // Takes a place out, to be the present pose, and puts `old` in. `applied` is what the winner's
  // remount replaces.
  Place Promote(const Place& winner, const std::optional<Place>& old, const Adjustment& applied);

  PooledVector<Place> all;

  bool operator==(const Places&) const = default;
};

}  // namespace rumbo
