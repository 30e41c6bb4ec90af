#include <Eigen/QR>

#include "core/calibration/problem.h"
#include "core/geometry/move_jacobians.h"
#include "core/motion/kinematics.h"

namespace rumbo::calibration {
namespace {

// A column that is all zeros, such as sideways travel for a differential drive, gets zero.
Eigen::VectorXd Solve(const Eigen::MatrixXd& rows, const Eigen::VectorXd& targets) {
  return rows.colPivHouseholderQr().solve(targets);
}

}  // namespace

// The matrix is taken from the nominal drive's motion, which is the wheels' in another basis.
Matrix3 LinearCorrection(const Problem& problem, const Parameters& physical) {
  const Drive& drive = *problem.nominal.drive;
  const SensorPlace place = problem.PlaceAt(physical);
  const auto count = std::ssize(problem.stretches);
  Matrix3 correction = Matrix3::Identity();
  const DriveModel& model = ModelOf(drive.type);
  const auto nominal = [&](const WheelTravel& step) {
    return ToVector(model.Forward(drive, step));
  };
  const auto corrected = [&](const WheelTravel& step) {
    return ToTwist(correction * nominal(step));
  };

  // Headings are linear in the last row. As errors, they need no unwrapping.
  Eigen::MatrixXd rows = Eigen::MatrixXd::Zero(count, 3);
  Eigen::VectorXd errors(count);
  for (Eigen::Index i = 0; i < count; ++i) {
    for (const WheelTravel& step : problem.stretches[i]->steps) rows.row(i) += nominal(step);
    errors[i] = problem.stretches[i]->Error(corrected, place).z();
  }
  correction.row(2) -= Solve(rows, errors);

  // With the headings known, displacements are linear in the other rows.
  const Eigen::Index axes = TraitsOf(drive.type).moves_sideways ? 2 : 1;
  rows.setZero(2 * count, 3 * axes);
  errors.resize(2 * count);
  for (Eigen::Index i = 0; i < count; ++i) {
    Pose2 pose;
    for (const WheelTravel& step : problem.stretches[i]->steps) {
      const MoveJacobians move = Differentiate(pose, corrected(step));
      for (Eigen::Index axis = 0; axis < axes; ++axis)
        rows.block<2, 3>(2 * i, 3 * axis) +=
            move.by_travel.col(axis).head<2>() * nominal(step).transpose();
      pose = move.end;
    }
    errors.segment<2>(2 * i) = problem.stretches[i]->Error(corrected, place).head<2>();
  }
  correction.topRows(axes) -= Solve(rows, errors).reshaped(3, axes).transpose();
  return correction;
}

Parameters FitLinear(const Problem& problem, const Parameters& physical) {
  const Drive& drive = *problem.nominal.drive;
  const DriveModel& model = ModelOf(drive.type);
  const Matrix3 correction = LinearCorrection(problem, physical);
  const double forward = correction(0, 0);
  // The matrix has more free numbers than a drive has. These three are the ones that matter.
  Parameters linear = physical;
  if (problem.free[kRadius] && problem.free[kVeer] && problem.free[kLever]) {
    linear.head<3>() << forward - 1, model.Lever(drive) * correction(2, 0) / correction(2, 2),
        forward / correction(2, 2) - 1;
  }
  return linear;
}

}  // namespace rumbo::calibration
