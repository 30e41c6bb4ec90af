#pragma once

#include <optional>

#include "core/base/stamp.h"
#include "core/filter/lag_finder.h"
#include "core/filter/scan_probation.h"
#include "core/geometry/pose2.h"

namespace rumbo {

struct AgreementParams {
  // Motions are compared over at least this time, and not over more than that.
  double least_span_s = 0.19;
  double most_span_s = 2;
  double rough_span_s = 0.8;     // The least, where a lidar's stamps may be off by a whole sweep.
  double differing_share = 0.5;  // Two differ if they are apart by this share of the larger.

  struct Quantity {
    double noise;     // Differences under this are none.
    double most;      // One comparison counts for no more motion than this.
    double decisive;  // After so much more differing motion than agreeing, two sources contradict,
    double verified;  // and after so much agreeing they are known to be wired right.
  };
  Quantity turn_rad = {0.03, 0.15, 0.4, 1};
  Quantity travel_m = {0.04, 0.25, 1, 2};
  // A ratio within this factor of a known mistake's is taken for it.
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

    // The second over the first as a complex number, in the motion that differed.
    double scale() const;
    double angle_rad() const;

    double differing = 0;  // Less the agreeing since (Page's CUSUM).
    double agreeing = 0;   // In total, up to what verifies them.
    bool contradict = false;
    Point2 first_way;  // In which they began to differ.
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
