#include "core/estimator/belief.h"

#include <Eigen/Cholesky>
#include <Eigen/LU>
#include <algorithm>
#include <array>

#include "core/estimator/covariance_kernel.h"
#include "core/geometry/move_jacobians.h"

namespace rumbo {
namespace {

struct CalibrationPrior {
  double sigma;
  double undescribed_sigma;
};

// In the order of the state.
constexpr std::array<CalibrationPrior, Belief::kCalibrationSize> kPriors = {{
    {0.02, 0.02},   // Gyro bias, rad/s.
    {0.01, 0.01},   // Gyro scale.
    {0.02, 0.04},   // Forward scale.
    {0.05, 0.05},   // Sideways scale.
    {0.03, 0.06},   // Turn scale.
    {0.015, 0.02},  // Veer, rad/m.
    {0.02, 0.05},   // Swing, m/rad.
    {0.002, 0.03},  // Crab, rad.
}};

// A gyro warms up, and tyres wear and take load. Each value wanders by its wider sigma over this
// time if it is the gyro's bias, and otherwise over this travel.
constexpr double kWanderS = 4e5;
constexpr double kWanderM = 6e4;

// Keeps a pose that was given exactly, and has not moved, invertible.
constexpr double kLeastPoseVariance = 1e-10;

}  // namespace

Belief::Belief(bool drive_is_described, const DriveLooseness& drive) {
  looseness[kTurnScale - kGyroBias] = drive.turn_scale;
  looseness[kVeer - kGyroBias] = drive.veer;
  looseness[kSwing - kGyroBias] = drive.swing;
  covariance.diagonal().segment<3>(kPose).setConstant(kLeastPoseVariance);
  for (int i = 0; i < kCalibrationSize; ++i) {
    covariance(kGyroBias + i, kGyroBias + i) = Square(
        looseness[i] * (drive_is_described ? kPriors[i].sigma : kPriors[i].undescribed_sigma));
  }
}

Belief& Belief::operator=(const Belief& other) {
  if (this == &other) return *this;
  mean = other.mean;
  std::copy_n(other.covariance.data(), covariance.size(), covariance.data());
  looseness = other.looseness;
  return *this;
}

void Belief::Reset(Index first, const Vector3& value, const Matrix3& uncertainty) {
  mean.segment<3>(first) = value;
  covariance.middleRows<3>(first).setZero();
  covariance.middleCols<3>(first).setZero();
  covariance.block<3, 3>(first, first) = uncertainty;
}

void Belief::DoubtCalibration(Index first, int count) {
  covariance.middleRows(first, count).setZero();
  covariance.middleCols(first, count).setZero();
  for (int i = first - kGyroBias; i < first - kGyroBias + count; ++i) {
    const double sigma = looseness[i] * kPriors[i].undescribed_sigma;
    covariance(kGyroBias + i, kGyroBias + i) = Square(sigma);
    if (std::abs(mean[kGyroBias + i]) > 3 * sigma) mean[kGyroBias + i] = 0;
  }
}

void Belief::Shift(const Columns3& cross, const Vector3& weights, const Matrix3& spread) {
  mean += cross * weights;
  mean[kPose + 2] = WrapAngle(mean[kPose + 2]);
  Columns3 scaled = Columns3::Zero();
  AddProduct(cross, Matrix3(spread.transpose()), scaled);
  const int changed = AddProduct(scaled, cross, covariance);
  for (int column = 1; column < changed; ++column) {
    for (int row = 0; row < column; ++row) covariance(row, column) = covariance(column, row);
  }
}

void Belief::CloneKeyframe() {
  mean.segment<3>(kKeyframe) = mean.segment<3>(kPose);
  covariance.middleRows<3>(kKeyframe) = covariance.middleRows<3>(kPose);
  covariance.middleCols<3>(kKeyframe) = covariance.middleCols<3>(kPose);
}

void Belief::AnchorAtPose() {
  const Matrix3 carried = CarriedError(pose(), keyframe());
  covariance.middleRows<3>(kKeyframe) -= carried * covariance.middleRows<3>(kPose);
  covariance.middleCols<3>(kKeyframe) -= covariance.middleCols<3>(kPose) * carried.transpose();
  covariance.middleRows<3>(kPose).setZero();
  covariance.middleCols<3>(kPose).setZero();
}

void Belief::Disturb(const Vector3& shift, const Matrix3& noise) {
  mean.segment<3>(kPose) += shift;
  mean[kPose + 2] = WrapAngle(mean[kPose + 2]);
  covariance.block<3, 3>(kPose, kPose) += (noise + noise.transpose()) / 2;
}

void Belief::Move(const Motion& motion) {
  const MoveJacobians move = Differentiate(pose(), motion.travel);
  mean.segment<3>(kPose) << move.end.x, move.end.y, move.end.yaw;

  // Only the pose's rows of the transition differ from the identity.
  Eigen::Matrix<double, 3, kMapError> rows;
  rows << move.by_pose, move.by_travel * motion.by_calibration;
  Columns3 cross = Columns3::Zero();
  AddProduct(covariance.leftCols<kMapError>(), rows, cross);
  const Matrix3 corner = rows.lazyProduct(cross.topRows<kMapError>()) +
                         move.by_travel * motion.noise * move.by_travel.transpose();
  covariance.leftCols<3>() = cross;
  covariance.topRows<3>() = cross.transpose();
  covariance.topLeftCorner<3, 3>() = (corner + corner.transpose()) / 2;
}

Matrix3 Belief::PoseCovarianceAfter(const Motion& motion) const {
  const MoveJacobians move = Differentiate(pose(), motion.travel);
  return move.by_pose * pose_covariance() * move.by_pose.transpose() +
         move.by_travel * motion.noise * move.by_travel.transpose();
}

void Belief::Age(double dt_s, double distance_m) {
  for (int i = 0; i < kCalibrationSize; ++i) {
    double& variance = covariance(kGyroBias + i, kGyroBias + i);
    const double sigma = looseness[i] * kPriors[i].undescribed_sigma;
    // Two sensors that agree may otherwise share out the fault of one between them.
    const double most = kOutlierSigmas * sigma;
    if (i > 0) mean[kGyroBias + i] = std::clamp(mean[kGyroBias + i], -most, most);
    if (variance < Square(looseness[i] * kPriors[i].sigma)) {
      variance += Square(sigma) * (i == 0 ? dt_s / kWanderS : distance_m / kWanderM);
    }
  }
}

void Belief::Mend() {
  auto of_pose = covariance.block<3, 3>(kPose, kPose);
  const Vector3 variances = of_pose.diagonal();
  const double product = variances.prod();
  if (covariance.diagonal().minCoeff() >= 0 &&
      Square(of_pose(0, 1)) < variances.x() * variances.y() &&
      of_pose.determinant() > 1e-9 * product)
    return;
  // A covariance that is only too thin is widened a little. Otherwise it is forgotten.
  of_pose.diagonal() *= 1 + 1e-6;
  if (covariance.diagonal().minCoeff() >= 0 && of_pose.llt().info() == Eigen::Success) return;
  covariance = Vector(covariance.diagonal().cwiseAbs()).asDiagonal();
  of_pose.diagonal().array() += 1;
}

void Belief::RenewSharedError(Index first, double kept, const Matrix3& typical) {
  covariance.middleRows<3>(first) *= kept;
  covariance.middleCols<3>(first) *= kept;
  covariance.block<3, 3>(first, first) += (1 - Square(kept)) * (typical + typical.transpose()) / 2;
}

double Belief::CalibrationVariance(const CalibrationRow& row) const {
  const auto block = covariance.block<kCalibrationSize, kCalibrationSize>(kGyroBias, kGyroBias);
  return row.dot(row.lazyProduct(block));
}

void Belief::CorrectCalibration(const CalibrationRow& row, double innovation, double noise) {
  Vector cross = Vector::Zero();
  AddProduct(covariance.middleCols<kCalibrationSize>(kGyroBias), row, cross);
  const double variance = row.dot(cross.segment<kCalibrationSize>(kGyroBias)) + noise;
  mean += cross * (innovation / variance);
  mean[kPose + 2] = WrapAngle(mean[kPose + 2]);
  const Vector root = cross / std::sqrt(variance);
  AddProduct(Vector(-root), root, covariance);
}

Belief::Correction Belief::Correct(const Columns3& cross, const Matrix3& predicted,
                                   const Evidence& evidence) {
  // S^-1 = (I + information * predicted)^-1 * information needs no inverse of the information.
  const Matrix3 damping = (Matrix3::Identity() + evidence.information * predicted).inverse();
  const Correction correction = {damping * evidence.gradient, damping * evidence.information};
  const Eigen::Matrix<double, 6, 6> shared = covariance.block<6, 6>(kMapError, kMapError);
  const Matrix3 of_fixes = covariance.block<3, 3>(kFixError, kFixError);
  const Eigen::Matrix<double, 3, 6> between = covariance.block<3, 6>(kFixError, kMapError);
  Shift(cross, correction.weighted_innovation, -correction.innovation_information);
  // Shared errors are considered but never estimated (Schmidt 1966): their models are too rough.
  mean.segment<6>(kMapError).setZero();
  covariance.block<6, 6>(kMapError, kMapError) = shared;
  mean.segment<3>(kFixError).setZero();
  covariance.block<3, 3>(kFixError, kFixError) = of_fixes;
  covariance.block<3, 6>(kFixError, kMapError) = between;
  covariance.block<6, 3>(kMapError, kFixError) = between.transpose();
  covariance.diagonal().segment<3>(kPose).array() += kLeastPoseVariance;
  return correction;
}

}  // namespace rumbo
