#pragma once

#include <vector>

#include "core/calibration/parameters.h"
#include "core/calibration/stretches.h"

namespace rumbo::calibration {

// What either method fits.
struct Problem {
  Robot nominal;                     // Its drive's noise constants weigh the stretches.
  std::optional<std::size_t> lidar;  // Whose poses they are, or else the robot's own.
  std::vector<const Stretch*> stretches;
  ParameterSet free = {};

  Robot RobotAt(const Parameters& parameters) const { return Apply(nominal, lidar, parameters); }
  SensorPlace PlaceAt(const Parameters& parameters) const {
    if (!lidar) return {};
    return {RobotAt(parameters).lidars[*lidar].robot_from_lidar, parameters[kDelay]};
  }

  std::vector<Vector3> Errors(const Parameters& parameters) const;
  Matrix3 Covariance(const Stretch& stretch) const;
};

// Gauss-Newton on the free parameters (Papadopoulos and Misailidis 2007; Censi et al. 2013).
Parameters FitPhysical(const Problem& problem, Parameters start = Parameters::Zero());

// How well the motion determines each free parameter, as one sigma.
Parameters Observability(const Problem& problem, const Parameters& at);

// Antonelli et al. 2005: the matrix from the wheels to the robot's motion, by two linear fits. It
// takes the mount, and whatever is not free, from `physical`.
Parameters FitLinear(const Problem& problem, const Parameters& physical);

// The matrix that those fits find, as the one that turns the nominal drive's motion into the true
// one.
Matrix3 LinearCorrection(const Problem& problem, const Parameters& physical);

}  // namespace rumbo::calibration
