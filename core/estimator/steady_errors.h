#pragma once

#include <array>
#include <vector>

#include "core/estimator/update.h"
#include "core/types/learned_calibration.h"
#include "core/types/source.h"

namespace rumbo {

struct SteadyErrorParams {
  struct Kind {
    // Its sigma is kept above this, so that it goes on being learned.
    constexpr double least_sigma() const { return least * SteadyErrorParams::kFloorShare; }

    double prior_sigma;
    double least;  // A smaller error is not applied.
    double most;
    double proof = 0;  // Nor is one that has been tested less than this.
  };
  static constexpr double kFloorShare = 0.125;

  // A delay in seconds, a yaw in radians, and a lever arm in metres.
  Kind delay = {0.05, 0.035, 10};
  Kind yaw = {0.02, 0.012, INFINITY};
  Kind lever = {0.3, 0.04, INFINITY, 5};
  // The sigma is also kept above this share of an error that is new, as the fault of another sensor
  // may have mimicked it for a moment. The error that a sensor's fixes share changes by as much.
  double new_share = 0.25;
  // An error is applied sooner than it is named.
  double sure_sigmas = 7;
  // A smaller change of weighted speed tells less of a delay, because the velocity's own noise
  // looks like one.
  double least_change_m_per_s = 0.08;
  // Until a delay is applied, it is learned from an older velocity, and so reads low by up to this
  // share.
  double unapplied_shortfall = 0.6;
};

inline constexpr SteadyErrorParams kSteady;

// Learns how the lidars and the sensors of fixes depart from their description: their delays, their
// yaws, and the fixes' lever arms. Each such error moves the pose that its sensor shows, in a way
// that changes as the robot drives, turns and changes its speed.
//
// It is a separate-bias filter (Friedland 1969): the EKF runs as if the applied values were right,
// and this follows how their errors would show in its pose and its innovations.
struct SteadyErrors {
  // Their numbers are stored. The offset that a sensor's fixes share lies in the map's axes. It is
  // followed only so that it is not taken for one of the others.
  enum class Kind { kDelay, kYaw, kLeverX, kLeverY, kOffsetX, kOffsetY };
  static constexpr std::size_t kKinds = static_cast<std::size_t>(Kind::kOffsetY) + 1;
  static constexpr std::size_t kMost = kKinds * (kMaxLidars + kMaxFixSensors);

  struct Error {
    Source source = 0;
    Kind kind = Kind::kDelay;
    double value = 0;
    double applied = 0;
    double tested = 0;     // How much the sensitivity has changed since the applied value last did.
    bool is_sure = false;  // Whether it has stood out clearly since it was applied.
    bool is_mirrored = false;               // Only of a yaw.
    Vector3 sensitivity = Vector3::Zero();  // Of the pose, to what is not applied of it.
    std::vector<double> covariance;         // With each of the errors.

    bool operator==(const Error&) const = default;
  };

  // A sensor at the moment of its reading.
  struct Sensor {
    Source source;
    Pose2 mount;
    bool tells_yaw = true;
    double sigma_m = 0;  // Of a fix.
  };

  // Gives a source its errors, unless it has them.
  void Include(Source source);
  Adjustment Applied(Source source) const;
  double CommonDelay() const;  // The least that is applied to any source.
  Uncertain Learned(Source source, Kind kind) const;

  // What the errors that are still open add to the covariance of the pose that a sensor shows.
  // `velocity` is the robot's, in its own axes.
  Matrix3 Allowance(const Sensor& sensor, const Pose2& pose, const Vector3& velocity) const;
  // After an update that left the robot at `pose`. Returns the shift of the pose that goes with any
  // change of the applied values.
  Vector3 Learn(const Sensor& sensor, const Pose2& pose, const Vector3& velocity,
                const Update& update);
  // Takes a delay and a yaw that were found in another way.
  void Set(Source source, const Adjustment& adjustment);
  // Takes over what another filter has learned.
  void Adopt(Source source, Kind kind, const Uncertain& learned);
  // After the pose was set, or while no wheels give the motion.
  void ForgetPose();

  // What the remaining errors add to the pose's covariance.
  Matrix3 PoseCovariance() const;

  std::vector<Error> errors;
  bool is_forgotten = true;
  Pose2 learned_at;  // The pose that the sensitivities are of.

  bool operator==(const SteadyErrors&) const = default;

 private:
  using Rows = std::array<Vector3, kMost>;

  Rows RowsOf(const Sensor& sensor, const Pose2& pose, const Vector3& velocity) const;
  void Reset(std::size_t index, double value, double sigma);
};

}  // namespace rumbo
