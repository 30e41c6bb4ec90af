#pragma once

#include <optional>
#include <string>

#include "proto/types.h"

// The position in a VDA 5050 state or visualization message. The vehicle's controller sends those.
namespace rumbo {

enum class Vda5050 {
  kVersion2,  // The value of `agvPosition`.
  kVersion3,  // The value of `mobileRobotPosition`.
};

// As a JSON object. Nothing if there is no map to name. It is localized only while the pose is
// bounded and fresh, and the bound is its `deviationRange`.
std::optional<std::string> Vda5050Position(const FramedPose& pose, Vda5050 version);
std::optional<std::string> Vda5050Position(const RobotPose& pose, Vda5050 version);

}  // namespace rumbo
