#include <Eigen/Cholesky>

#include "core/calibration/problem.h"
#include "core/geometry/move_jacobians.h"
#include "core/motion/kinematics.h"

namespace rumbo::calibration {
namespace {

// A least-squares fit of two rows of the matrix, one after the other.
struct RowFit {
  using Rows = Eigen::Matrix<double, 6, 1>;

  void Add(const Rows& derivative, double error) {
    information += derivative * derivative.transpose();
    gradient += derivative * error;
  }
  Rows Solve() const { return information.ldlt().solve(gradient); }

  // What no stretch determines, such as sideways travel for a differential drive, gets zero.
  Eigen::Matrix<double, 6, 6> information = 1e-9 * decltype(information)::Identity();
  Rows gradient = Rows::Zero();
};

}  // namespace

// The matrix is taken from the nominal drive's motion, which is the wheels' in another basis.
Matrix3 LinearCorrection(const Problem& problem, const Parameters& physical) {
  const Drive& drive = *problem.nominal.drive;
  const SensorPlace place = problem.PlaceAt(physical);
  Matrix3 correction = Matrix3::Identity();
  const DriveModel& model = ModelOf(drive.type);
  const auto nominal = [&](const WheelTravel& step) {
    return ToVector(model.Forward(drive, step));
  };
  const auto corrected = [&](const WheelTravel& step) {
    return ToTwist(correction * nominal(step));
  };

  // Headings are linear in the last row. As errors, they need no unwrapping.
  RowFit turns;
  for (const Stretch* stretch : problem.stretches) {
    RowFit::Rows derivative = RowFit::Rows::Zero();
    for (const WheelTravel& step : stretch->steps) derivative.head<3>() += nominal(step);
    turns.Add(derivative, stretch->Error(corrected, place).z());
  }
  correction.row(2) -= turns.Solve().head<3>();

  // With the headings known, displacements are linear in the other rows.
  const int axes = TraitsOf(drive.type).moves_sideways ? 2 : 1;
  RowFit shifts;
  for (const Stretch* stretch : problem.stretches) {
    std::array<RowFit::Rows, 2> derivatives = {RowFit::Rows::Zero(), RowFit::Rows::Zero()};
    Pose2 pose;
    for (const WheelTravel& step : stretch->steps) {
      const MoveJacobians move = Differentiate(pose, corrected(step));
      for (Eigen::Index axis = 0; axis < axes; ++axis) {
        for (const int along : {0, 1})
          derivatives[along].segment<3>(3 * axis) += move.by_travel(along, axis) * nominal(step);
      }
      pose = move.end;
    }
    const Vector3 error = stretch->Error(corrected, place);
    for (const int along : {0, 1}) shifts.Add(derivatives[along], error[along]);
  }
  const RowFit::Rows change = shifts.Solve();
  correction.row(0) -= change.head<3>();
  correction.row(1) -= change.tail<3>();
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
