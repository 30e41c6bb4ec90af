#pragma once

#include <string>
#include <vector>

#include "core/calibration/calibrator.h"
#include "core/types/learned_calibration.h"

// What `rumbo calibrate` prints.
namespace rumbo::cli {

// One number of a sensor, by its name in robot.yaml.
struct FittedSetting {
  std::string name;
  double nominal;
  Uncertain fitted;
};

// Both methods' results, side by side.
void PrintDrive(const calibration::Calibration& result);
// What to change in a drive controller, from a fit of the stand-in drive.
void PrintController(const calibration::Fit& fit);
void PrintSettings(const std::vector<FittedSetting>& settings);
// The origins of the sensors that have moved.
void PrintUrdf(const Robot& nominal, const Robot& fitted);

}  // namespace rumbo::cli
