#pragma once

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <algorithm>
#include <array>

#include "core/motion/drives/drive_model.h"
#include "core/scan/evidence.h"

namespace rumbo {

// The EKF's mean and covariance. docs/equations.md describes each part of the state.
struct Belief {
  // Where each part starts.
  enum Index : int {
    kPose = 0,  // map_from_robot.
    kGyroBias = 3,
    kGyroScale = 4,  // Scale errors: true = (1 + error) * reported.
    kForwardScale = 5,
    kSidewaysScale = 6,
    kTurnScale = 7,
    kVeer = 8,   // Unreported turn per metre forward, from unequal wheels or a steering offset.
    kSwing = 9,  // Unreported sideways travel per radian, from a misplaced turning centre.
    kCrab = 10,  // Unreported sideways travel per metre forward, from a sensor that sits askew.
    // Errors that successive measurements share. Their means stay zero.
    kMapError = 11,       // How far the grid around the robot is out of place.
    kLandmarkError = 14,  // How far the landmarks in view misplace the robot.
    kKeyframe = 17,       // A clone of an earlier pose, for relative measurements.
    kFixError = 20,       // Another shared error: how far the fixes misplace the robot.
    kSize = 23,
  };
  static constexpr int kCalibrationSize = kMapError - kGyroBias;

  // The parts by the names that they are stored under. A name is never used for anything else.
  struct Block {
    const char* name;
    Index first;
  };
  static constexpr std::array<Block, 13> kBlocks = {{
      {"pose", kPose},
      {"gyro_bias", kGyroBias},
      {"gyro_scale", kGyroScale},
      {"forward_scale", kForwardScale},
      {"sideways_scale", kSidewaysScale},
      {"turn_scale", kTurnScale},
      {"veer", kVeer},
      {"swing", kSwing},
      {"crab", kCrab},
      {"map_error", kMapError},
      {"landmark_error", kLandmarkError},
      {"keyframe", kKeyframe},
      {"fix_error", kFixError},
  }};

  static int SizeOf(const Block& block) {
    const auto* next = std::ranges::upper_bound(kBlocks, block.first, {}, &Block::first);
    return (next == kBlocks.end() ? kSize : next->first) - block.first;
  }

  using Vector = Eigen::Matrix<double, kSize, 1>;
  using Matrix = Eigen::Matrix<double, kSize, kSize>;
  using Columns3 = Eigen::Matrix<double, kSize, 3>;
  using CalibrationRow = Eigen::Matrix<double, 1, kCalibrationSize>;
  using CalibrationJacobian = Eigen::Matrix<double, 3, kCalibrationSize>;

  // Motion in the robot's frame, with its noise and its derivative by the calibration.
  struct Motion {
    Twist2 travel;
    Matrix3 noise = Matrix3::Zero();
    CalibrationJacobian by_calibration = CalibrationJacobian::Zero();
  };

  // What a correction did. With S the innovation's covariance: S^-1 * innovation, and S^-1.
  struct Correction {
    Vector3 weighted_innovation = Vector3::Zero();
    Matrix3 innovation_information = Matrix3::Zero();
  };

  // At the origin for certain, with sensors as good as uncalibrated ones usually are.
  // Odometry from an undescribed drive gets more room.
  explicit Belief(bool drive_is_described = true, const DriveLooseness& drive = {});

  // It is copied after each scan, which Eigen would do two numbers at a time.
  Belief(const Belief& other) { *this = other; }
  Belief& operator=(const Belief& other);
  ~Belief() = default;

  Pose2 pose() const { return {mean[kPose], mean[kPose + 1], mean[kPose + 2]}; }
  Pose2 keyframe() const { return {mean[kKeyframe], mean[kKeyframe + 1], mean[kKeyframe + 2]}; }
  Matrix3 pose_covariance() const { return covariance.block<3, 3>(kPose, kPose); }

  // Replaces the three states from `first` with ones that are independent of the rest.
  void Reset(Index first, const Vector3& value, const Matrix3& uncertainty);

  // Makes what was learned of the sensors as uncertain as at first, as a faulty one has spoilt it.
  void DoubtCalibration(Index first, int count);

  // Gives the states from `first` a new covariance, and keeps their correlations with the rest.
  template <int kCount>
  void Rescale(int first, const Eigen::Matrix<double, kCount, kCount>& wanted) {
    using Part = Eigen::Matrix<double, kCount, kCount>;
    const Eigen::LLT<Part> from(covariance.block<kCount, kCount>(first, first));
    const Eigen::LLT<Part> to(wanted);
    if (!wanted.allFinite() || to.info() != Eigen::Success) return;
    const Part map = from.info() == Eigen::Success
                         ? Part(Part(to.matrixL()) * Part(from.matrixL()).inverse())
                         : Part::Zero();
    covariance.middleRows<kCount>(first) = map * covariance.middleRows<kCount>(first);
    covariance.middleCols<kCount>(first) = covariance.middleRows<kCount>(first).transpose().eval();
    covariance.block<kCount, kCount>(first, first) = wanted;
  }

  // Adds cross * weights to the mean, and cross * spread * cross' to the covariance.
  void Shift(const Columns3& cross, const Vector3& weights, const Matrix3& spread);

  // Makes the keyframe a copy of the pose, errors and all.
  void CloneKeyframe();
  // Absurd readings can make the covariance so large that rounding eats its small directions.
  void Mend();

  // Makes all uncertainty relative to the pose as it is now. That equals keeping a clone of the
  // pose and taking its error off, so later covariances of the pose are those of the step from
  // here.
  void AnchorAtPose();

  // Shifts the pose and adds to its covariance, in the map's axes.
  void Disturb(const Vector3& shift, const Matrix3& noise);

  void Move(const Motion& motion);

  // The covariance that the pose would have after Move, leaving out the calibration's share.
  Matrix3 PoseCovarianceAfter(const Motion& motion) const;

  // Lets the calibration wander for the time and distance given.
  void Age(double dt_s, double distance_m);

  // Keeps the share `kept` of a shared error, and renews the rest towards a `typical` covariance.
  void RenewSharedError(Index first, double kept, const Matrix3& typical);

  // The scalar update for a measurement of `row` times the calibration.
  void CorrectCalibration(const CalibrationRow& row, double innovation, double noise);
  double CalibrationVariance(const CalibrationRow& row) const;

  // The update for evidence about three linear functions H of the state. `cross` is P H' and
  // `predicted` is H P H'.
  Correction Correct(const Columns3& cross, const Matrix3& predicted, const Evidence& evidence);

  Vector mean = Vector::Zero();
  Matrix covariance = Matrix::Zero();
  CalibrationRow looseness = CalibrationRow::Ones();  // Multiplies the sigmas of their priors.

  bool operator==(const Belief&) const = default;
};

}  // namespace rumbo
