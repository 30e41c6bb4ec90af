#include "core/calibration/calibrator.h"

#include <Eigen/LU>
#include <algorithm>
#include <functional>

#include "absl/strings/str_cat.h"
#include "core/calibration/problem.h"

namespace rumbo::calibration {
namespace {

constexpr std::size_t kGroups = 8;  // For the jackknife.
constexpr int kRounds = 5;
constexpr double kSlipGate = 16.27;  // Chi-square, 3 degrees of freedom, 99.9%.
constexpr double kMedianOfChiSquare = 0.455;
constexpr double kLeastVariancePerM = 1e-7;
// A robot that still misses by this much after the fit is not the one described.
constexpr double kLargestErrorM = 0.2;

struct Need {
  double largest_sigma;
  std::string name;
  const char* advice;
};

std::array<Need, kParameterCount> NeedsOf(DriveType type, std::size_t lidar) {
  const std::string prefix = absl::StrCat("lidars[", lidar, "].");
  constexpr const char* kStraight = "drive several metres straight";
  const char* turns = TraitsOf(type).turns_on_the_spot
                          ? "turn on the spot both ways, as in a square driven both ways"
                          : "drive tight circles both ways";
  const DriveModel::Names names = ModelOf(type).names();
  return {{
      {0.01, "drive.wheel_radius_m", kStraight},
      {0.005, names.veer, kStraight},
      {0.015, names.lever, turns},
      {0.015, prefix + "mount.x_m", turns},
      {0.015, prefix + "mount.y_m", turns},
      {0.015, prefix + "mount.yaw_rad", kStraight},
      {0.02, prefix + "time_offset_s", "stop and start often, and turn"},
  }};
}

// Sets the noise constants from the median errors, which slips do not sway.
void FitNoise(const std::vector<Vector3>& errors, Problem& problem) {
  const auto typical = [&](const auto& ratio) {
    std::vector<double> ratios;
    ratios.reserve(errors.size());
    for (std::size_t i = 0; i < errors.size(); ++i)
      ratios.push_back(ratio(errors[i], *problem.stretches[i]));
    std::ranges::nth_element(ratios, ratios.begin() + std::ssize(ratios) / 2);
    return std::max(ratios[ratios.size() / 2] / kMedianOfChiSquare, kLeastVariancePerM);
  };
  Drive& drive = *problem.nominal.drive;
  // One of the two constants turns the robot: the wheels', or with steering the sideways one. The
  // other is fitted to the error along its own axis that the heading's does not explain.
  struct Constant {
    double Drive::* value;
    Matrix3 Stretch::* effect;
    int axis;
  };
  Constant turning = {&Drive::wheel_variance_m2_per_m, &Stretch::by_wheel_variance, 0};
  Constant other = {&Drive::sideways_variance_m2_per_m, &Stretch::by_sideways_variance, 1};
  if (TraitsOf(drive.type).is_steered) std::swap(turning, other);
  drive.*turning.value = typical([&](const Vector3& error, const Stretch& stretch) {
    return Square(error.z()) / (stretch.*turning.effect)(2, 2);
  });
  drive.*other.value = typical([&](const Vector3& error, const Stretch& stretch) {
    const Matrix3& turned = stretch.*turning.effect;
    return Square(error[other.axis] - turned(other.axis, 2) / turned(2, 2) * error.z()) /
           (stretch.*other.effect).topLeftCorner<2, 2>().trace();
  });
}

// Fits the parameters and the noise in turn, and leaves in the problem what did not slip.
Parameters FitRobustly(std::span<const Stretch> stretches, Problem& problem) {
  Problem whole = problem;
  whole.stretches.clear();
  for (const Stretch& stretch : stretches) whole.stretches.push_back(&stretch);
  problem = whole;
  Parameters parameters = FitPhysical(problem);
  for (int round = 0; round < kRounds; ++round) {
    const std::vector<Vector3> errors = whole.Errors(parameters);
    FitNoise(errors, whole);
    std::vector<double> distances;
    distances.reserve(errors.size());
    for (std::size_t i = 0; i < errors.size(); ++i)
      distances.push_back(errors[i].dot(whole.Covariance(stretches[i]).inverse() * errors[i]));
    // Slips are the exception, so the better half always stays.
    std::vector<double> sorted = distances;
    std::ranges::sort(sorted);
    const double gate = std::max(kSlipGate, sorted[sorted.size() / 2]);
    problem = whole;
    std::erase_if(problem.stretches, [&](const Stretch* stretch) {
      return distances[stretch - stretches.data()] > gate;
    });
    parameters = FitPhysical(problem, parameters);
  }
  return parameters;
}

// The jackknife: how far the result moves when each of some groups of stretches is left out.
Robot Sigmas(const Problem& problem, const Robot& fitted,
             const std::function<Parameters(const Problem&)>& fit) {
  const auto numbers = [&problem](Robot& robot) {
    std::vector<double*> all = {&robot.drive->track_m, &robot.drive->wheelbase_m,
                                &robot.drive->effective_track_m, &robot.drive->steering_offset_rad};
    for (double& radius_m : robot.drive->wheel_radius_m) all.push_back(&radius_m);
    if (!problem.lidar) return all;
    Lidar& lidar = robot.lidars[*problem.lidar];
    Pose2& mount = lidar.robot_from_lidar;
    all.insert(all.end(), {&mount.x, &mount.y, &mount.yaw, &lidar.time_offset_s});
    return all;
  };
  Robot centre = fitted;
  Robot sigmas = fitted;
  const std::vector<double*> centres = numbers(centre);
  const std::vector<double*> sums = numbers(sigmas);
  for (double* sum : sums) *sum = 0;
  for (std::size_t group = 0; group < kGroups; ++group) {
    Problem rest = problem;
    rest.stretches.clear();
    for (std::size_t i = 0; i < problem.stretches.size(); ++i) {
      if (i * kGroups / problem.stretches.size() != group)
        rest.stretches.push_back(problem.stretches[i]);
    }
    Robot robot = problem.RobotAt(fit(rest));
    const std::vector<double*> values = numbers(robot);
    for (std::size_t i = 0; i < sums.size(); ++i)
      *sums[i] += Square(WrapAngle(*values[i] - *centres[i]));
  }
  for (double* sum : sums) *sum = std::sqrt(*sum * (kGroups - 1) / kGroups);
  return sigmas;
}

Fit Score(const Problem& problem, const Parameters& parameters) {
  Vector3 squares = Vector3::Zero();
  for (const Vector3& error : problem.Errors(parameters)) squares += error.cwiseAbs2();
  squares /= static_cast<double>(problem.stretches.size());
  return {problem.RobotAt(parameters),
          {},
          std::sqrt(squares.x() + squares.y()),
          std::sqrt(squares.z())};
}

// Frees only what the motion determines. Of two that stand in for each other, neither is.
std::vector<Undetermined> FixUndetermined(const Parameters& at, Problem& problem) {
  std::vector<Undetermined> undetermined;
  const auto needs = NeedsOf(problem.nominal.drive->type, problem.lidar.value_or(0));
  const Parameters sigmas = Observability(problem, at);
  for (int k = 0; k < kParameterCount; ++k) {
    if (!problem.free[k] || sigmas[k] <= needs[k].largest_sigma) continue;
    problem.free[k] = false;
    undetermined.push_back({needs[k].name, needs[k].advice});
  }
  return undetermined;
}

std::vector<Twist2> MatrixOf(const Drive& drive, const Matrix3& correction) {
  if (TraitsOf(drive.type).is_steered)
    return {ToTwist(correction.col(0)), ToTwist(correction.col(2))};
  std::vector<Twist2> columns;
  for (std::size_t i = 0; i < WheelCount(drive.type); ++i) {
    WheelTravel radian = {};
    radian.rims_m[i] = WheelRadius(drive, i);
    columns.push_back(ToTwist(correction * ToVector(ModelOf(drive.type).Forward(drive, radian))));
  }
  return columns;
}

}  // namespace

absl::StatusOr<Calibration> Calibrate(const Robot& nominal, std::span<const Trip> trips,
                                      const Unknowns& unknowns) {
  std::vector<Stretch> stretches;
  for (const Trip& trip : trips)
    std::ranges::move(CutStretches(nominal, trip.wheels, trip.poses),
                      std::back_inserter(stretches));
  if (stretches.size() < kGroups) {
    return absl::InvalidArgumentError(
        "there is too little motion with both wheels and poses; drive a square of 2 m or more, "
        "both ways, and for poses from scans among walls that face more than one way");
  }
  Problem problem = {nominal, unknowns.lidar};
  for (int k = 0; k < kParameterCount; ++k)
    problem.free[k] = k < kMountX ? unknowns.drive : unknowns.lidar.has_value();
  Parameters physical = FitRobustly(stretches, problem);
  Calibration result = {.undetermined = FixUndetermined(physical, problem)};
  if (!result.undetermined.empty()) physical = FitRobustly(stretches, problem);
  result.stretches = stretches.size();
  result.slipped = stretches.size() - problem.stretches.size();
  result.nominal = Score(problem, Parameters::Zero());
  result.nominal.robot = nominal;
  result.matrix = MatrixOf(*nominal.drive, LinearCorrection(problem, physical));

  const std::array<std::function<Parameters(const Problem&)>, kMethodNames.size()> methods = {
      [&](const Problem& part) { return FitPhysical(part, physical); },
      [&](const Problem& part) { return FitLinear(part, FitPhysical(part, physical)); }};
  for (std::size_t i = 0; i < methods.size(); ++i) {
    Fit& fit = result.fits[i] = Score(problem, methods[i](problem));
    fit.sigmas = Sigmas(problem, fit.robot, methods[i]);
    if (!(fit.position_error_m < kLargestErrorM) || !Validate(fit.robot).ok()) {
      return absl::InvalidArgumentError(
          "no wheel sizes explain the poses; check the encoders' order and signs, "
          "drive.ticks_per_revolution, and the clocks");
    }
  }
  return result;
}

}  // namespace rumbo::calibration
