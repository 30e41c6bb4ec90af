#pragma once

#include <optional>

#include "core/base/stamp.h"
#include "core/filter/lag_finder.h"
#include "core/filter/scan_probation.h"
#include "core/geometry/pose2.h"

namespace rumbo {

struct AgreementParams {
  // The shortest and the longest time over which motions are compared.
  double least_span_s = 0.19;
  double most_span_s = 2;
  double rough_span_s = 0.8;  // The shortest time if a lidar's stamps may be off by a whole sweep.
  // Two motions differ if their difference is over this share of the larger one.
  double differing_share = 0.5;

  struct Quantity {
    double noise;  // Smaller differences are ignored.
    double most;   // One comparison counts for no more motion than this.
    // Two sources contradict each other once their differing motion exceeds their agreeing motion
    // by this much.
    double decisive;
    double verified;  // After this much agreeing motion, they are known to be wired correctly.
  };
  Quantity turn_rad = {0.03, 0.15, 0.4, 1};
  Quantity travel_m = {0.04, 0.25, 1, 2};
  // A ratio within this factor of one that a known mistake gives, such as 57.3 for degrees, is put
  // down to that mistake.
  double ratio_within = 1.6;
  double least_mount_error_rad = 0.4;
};
inline constexpr AgreementParams kAgreement;

// Wheels, gyro and scans each give the robot's motion. This compares them in pairs over the last
// metres. One that contradicts the others is set aside until it agrees again.
struct Agreement {
  // Their numbers are stored.
  enum class Blame {
    kNone,
    kGyroInDegrees,
    kGyroReversed,
    kGyroDisagrees,
    kWheelsSwapped,
    kWheelsReversed,
    kWheelsDisagree,
    kLidarUpsideDown,
    kLidarOnAnotherClock,
    kLidarDisagrees,
    // With no third source to tell which of two is wrong.
    kWheelsOrGyro,
    kWheelsOrLidarTurn,
    kWheelsOrLidarTravel,
  };

  // Two sources of one quantity, which is a number or a vector in the plane.
  struct Pair {
    void Add(const Point2& first, const Point2& second, const AgreementParams::Quantity& quantity);

    // The ratio of the second source to the first, as a complex number, over the motion in which
    // they differed.
    double scale() const;
    double angle_rad() const;

    // The motion in which they differed, less that in which they have agreed since (Page's CUSUM).
    double differing = 0;
    double agreeing = 0;  // The total motion in which they agreed, capped at `verified`.
    bool contradict = false;
    Point2 first_way;  // The direction of their first difference.
    Point2 product;
    double first_squared = 0;
    double second_squared = 0;

    bool operator==(const Pair&) const = default;
  };

  // What each source that is live has reported so far.
  struct Totals {
    Stamp time = 0;
    std::optional<Twist2> wheels;
    std::optional<double> gyro_rad;
    std::optional<Pose2> scans;

    bool operator==(const Totals&) const = default;
  };

  bool IsDue(Stamp now, bool stamps_are_rough) const;
  void Add(const Totals& now);

  bool blames_gyro() const { return gyro_finding != Blame::kNone; }
  bool blames_wheels() const;
  bool blames_lidar() const;
  // Whether the scans may be wrong, so that no pose on the map can be claimed.
  bool doubts_lidar() const;

  Totals last;
  Pair wheels_gyro;
  Pair wheels_scans;
  Pair gyro_scans;
  Pair travel;  // Wheels and scans.
  LagFinder lag;
  ScanProbation probation;
  Blame gyro_finding = Blame::kNone;
  Blame finding = Blame::kNone;  // Among the sources that are left.

  bool operator==(const Agreement&) const = default;

 private:
  Twist2 Witnessed(const Twist2& wheels, std::optional<double> gyro_rad) const;
  Blame DecideOnGyro() const;
  Blame Decide(bool has_gyro, bool has_scans) const;
};

}  // namespace rumbo
