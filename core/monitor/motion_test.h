#pragma once

#include <array>
#include <optional>

#include "core/base/stamp.h"
#include "core/estimator/belief.h"
#include "core/monitor/lag_finder.h"
#include "core/monitor/skew.h"

namespace rumbo {

struct MotionTestParams {
  double least_step_s = 0.19;              // Between two comparisons.
  std::array<double, 2> spans_s = {1, 4};  // Over which the differences are summed.

  // Two sources agree within their noise, a share of the motion, and the motion of a moment, as
  // their stamps may be off. Wheels may also veer.
  double noise_m = 0.05;
  double noise_rad = 0.04;
  double share = 0.3;
  double veer_rad_per_m = 0.06;
  double askew_rad = 0.05;  // The same for the direction of travel.

  // A source that was set aside must agree over as much motion as it failed in, up to this. Sources
  // that have agreed over this are known to be wired correctly.
  double proof_m = 1;
  double proof_rad = 0.7;
  double fastest_rad_per_s = 10;      // No robot turns faster.
  double bias_step_rad_per_s = 0.01;  // The least that is told from noise.
  double creep_rad_per_s = 0.08;      // The most at which a mount works loose.
};

inline constexpr MotionTestParams kMotionTest;

// Tests the wheels, the gyro and the world against each other, by the motion that each shows over a
// few spans of time. The world is the pose as the scans, landmarks and fixes have corrected it. A
// source that is frozen, late, scaled, reversed or noisy fails this same test.
struct MotionTest {
  enum Party { kWheels, kGyro, kWorld, kParties };

  // What each party that is live has reported so far.
  struct Totals {
    Stamp time = 0;
    std::optional<Twist2> wheels;
    std::optional<double> gyro_rad;
    std::optional<Pose2> world;

    bool operator==(const Totals&) const = default;
  };

  // How far the world's word can be taken.
  struct Standing {
    double sigma_m = 0;  // Along the robot's way.
    double sigma_rad = 0;
    bool is_redundant = false;   // Whether scans or landmarks are part of it, or soon will be.
    bool tells_heading = false;  // Other than by the direction of travel.
    bool is_one_lidar = false;
    bool fits_well = true;
    bool is_steady = true;  // Whether the odometry has shown no fault lately.
    double jitter_s = 0;    // Of its readings' stamps.
  };

  struct Span {
    // The difference in turn between the two parties other than each. Of the world and the wheels,
    // or the gyro, it is the world's less theirs. Of those two, it is the gyro's less the wheels'.
    std::array<double, kParties> turn_apart = {};
    Vector2 wheels_way = Vector2::Zero();
    Vector2 world_way = Vector2::Zero();
    // The largest motion that any party has shown.
    double turned_rad = 0;
    double travelled_m = 0;

    bool operator==(const Span&) const = default;
  };

  // The motion over which a party must still agree.
  struct Debt {
    bool is_open() const { return turn_rad > 0 || travel_m > 0; }

    double turn_rad = 0;
    double travel_m = 0;

    bool operator==(const Debt&) const = default;
  };

  // What the estimator is to do about it.
  struct Findings {
    std::optional<Party> newly_odd;
    double turn_back_rad = 0;     // To the solution without the world, if that is odd.
    double heading_variance = 0;  // To cover both the wheels' turn and the gyro's.
    double bias_step_rad_per_s = 0;
    double bias_variance = 0;
    double askew_rad = 0;  // By which the world's heading is off its way.
    std::optional<double> lag_s;
  };

  bool IsDue(Stamp now) const { return ToSeconds(now - last.time) >= kMotionTest.least_step_s; }
  Findings Add(const Totals& now, const Standing& standing, const Belief& belief);
  // For a lidar that is odd: by how much its scan would have turned the pose, if it fitted at all.
  void NoteOddReading(std::optional<double> turn_rad);

  bool IsOdd(Party party) const { return debts[party].is_open(); }
  // Whether the wheels and the gyro have turned differently, and nothing has told which is right.
  bool is_split() const {
    return undecided.is_open() || std::abs(drift.y()) > kMotionTest.proof_rad / kLikelySigmas;
  }
  // Whether the world has turned against the wheels from the start: a little, or for certain.
  bool may_be_mirrored() const {
    return unproved.turn_rad > kMotionTest.proof_rad + 2 * kMotionTest.noise_rad;
  }
  bool is_mirrored() const {
    return unproved.turn_rad > (1 + kMotionTest.share) * kMotionTest.proof_rad;
  }
  // The least-squares ratio of the second party's turn to the first's, and of the world's travel to
  // the wheels', since they began to differ. Zero if the two hardly correlate.
  double TurnRatio(Party first, Party second) const;
  double TravelRatio() const;

  Totals last;
  std::array<Span, 2> spans;
  std::array<Debt, kParties> debts;
  Debt undecided;                                                // Between the wheels and the gyro.
  Debt unproved = {kMotionTest.proof_rad, kMotionTest.proof_m};  // Of the world's mount and clock.
  // If it cannot be told whether the wheels or the world are at fault: how far the other solution
  // lies, in position and heading.
  Vector2 separation = Vector2::Zero();
  Vector2 drift =
      Vector2::Zero();  // Of the gyro's solution from the wheels': sideways, and in heading.
  Skew skew;
  double odd_s = 0;  // For which the wheels have been odd.
  // The products of the parties' turns, and of the wheels' and the world's travel.
  Matrix3 turns = Matrix3::Zero();
  Eigen::Matrix2d travels = Eigen::Matrix2d::Zero();
  LagFinder lag;

  bool operator==(const MotionTest&) const = default;

 private:
  struct Step;
  struct Excess;

  void Sum(const Step& step);
  Excess Compare(const Step& step, const Standing& standing) const;
  Party OddInTurn(const Step& step, const Excess& excess, const Standing& standing) const;
  void Settle(const Step& step, const Excess& excess, const Standing& standing, Findings& found);
  Vector2 Separation(const Step& step, const Standing& standing) const;
  void FollowDrift(const Step& step, const Excess& excess, const Standing& standing,
                   Findings& found);
  void FollowBias(const Step& step, Findings& found) const;
  bool FollowSkew(const Step& step, const Standing& standing);
};

}  // namespace rumbo
