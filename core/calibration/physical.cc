#include <Eigen/Cholesky>
#include <Eigen/LU>

#include "core/calibration/problem.h"

namespace rumbo::calibration {
namespace {

constexpr Covariance3 kPoseNoise = Covariance3::FromSigmas(0.003, 0.002);
constexpr int kMostIterations = 30;
constexpr double kNudge = 1e-6;
constexpr double kLargestStep = 0.3;

struct NormalEquations {
  // The identity keeps what no stretch determines in its place.
  Eigen::Matrix<double, kParameterCount, kParameterCount> information =
      decltype(information)::Identity();
  Parameters gradient = Parameters::Zero();
};

NormalEquations Linearize(const Problem& problem, const Parameters& at) {
  const std::vector<Vector3> errors = problem.Errors(at);
  using Jacobian = Eigen::Matrix<double, 3, kParameterCount>;
  std::vector<Jacobian> jacobians(errors.size(), Jacobian::Zero());
  for (int k = 0; k < kParameterCount; ++k) {
    if (!problem.free[k]) continue;
    const std::vector<Vector3> nudged = problem.Errors(at + kNudge * Parameters::Unit(k));
    for (std::size_t i = 0; i < errors.size(); ++i)
      jacobians[i].col(k) = (nudged[i] - errors[i]) / kNudge;
  }
  NormalEquations equations;
  for (std::size_t i = 0; i < errors.size(); ++i) {
    const Jacobian weighted = problem.Covariance(*problem.stretches[i]).inverse() * jacobians[i];
    equations.information += weighted.transpose() * jacobians[i];
    equations.gradient += weighted.transpose() * errors[i];
  }
  return equations;
}

}  // namespace

std::vector<Vector3> Problem::Errors(const Parameters& parameters) const {
  const Robot robot = RobotAt(parameters);
  const SensorPlace place = PlaceAt(parameters);
  const auto model = [&](const WheelTravel& step) {
    return ActualTravel(*nominal.drive, *robot.drive, step);
  };
  std::vector<Vector3> errors;
  errors.reserve(stretches.size());
  for (const Stretch* stretch : stretches) errors.push_back(stretch->Error(model, place));
  return errors;
}

Matrix3 Problem::Covariance(const Stretch& stretch) const {
  return nominal.drive->wheel_variance_m2_per_m * stretch.by_wheel_variance +
         nominal.drive->sideways_variance_m2_per_m * stretch.by_sideways_variance +
         ToMatrix(kPoseNoise);
}

Parameters FitPhysical(const Problem& problem, Parameters start) {
  for (int i = 0; i < kMostIterations; ++i) {
    const auto [information, gradient] = Linearize(problem, start);
    const Parameters step = information.ldlt().solve(gradient);
    const double size = step.lpNorm<Eigen::Infinity>();
    start -= step * (kLargestStep / std::max(size, kLargestStep));
    if (size < kNudge) break;
  }
  return start;
}

Parameters Observability(const Problem& problem, const Parameters& at) {
  const auto factors = Linearize(problem, at).information.ldlt();
  Parameters sigmas;
  for (int k = 0; k < kParameterCount; ++k)
    sigmas[k] = std::sqrt(kOverlap * factors.solve(Parameters(Parameters::Unit(k))).eval()[k]);
  return sigmas;
}

}  // namespace rumbo::calibration
