#pragma once

#include <array>
#include <optional>

#include "core/geometry/covariance.h"
#include "core/geometry/pose2.h"
#include "core/types/robot.h"

namespace rumbo {

// A number for each wheel, in encoder order. Those past the drive's last are zero.
using PerWheel = std::array<double, kMaxWheels>;

struct WheelTravel {
  PerWheel rims_m = {};
  double steering_rad = 0;  // As reported, without the drive's offset.
};

// By how much more than a differential drive's the motion may be off before it is learned.
struct DriveLooseness {
  double turn_scale = 1;
  double veer = 1;
  double swing = 1;
};

// How one type of drive moves a robot. A model keeps no state, and is given the sizes.
class DriveModel {
 public:
  virtual ~DriveModel() = default;

  // The robot's motion for the wheels' travel, and the inverse. Both also map speeds to speeds.
  virtual Twist2 Forward(const Drive& drive, const WheelTravel& wheels) const = 0;
  virtual WheelTravel Inverse(const Drive& drive, const Twist2& travel) const = 0;

  // The noise of that motion. It is proportional to travel, so the sample rate does not matter.
  virtual Covariance3 Noise(const Drive& drive, const WheelTravel& wheels) const = 0;

  // The motion's derivative by the veer, which is the turn per metre when it is set to go straight.
  // Nothing where that is the forward travel, as a turn.
  virtual std::optional<Twist2> ByVeer(const Drive& /*drive*/,
                                       const WheelTravel& /*wheels*/) const {
    return std::nullopt;
  }
  virtual DriveLooseness Looseness(const Drive& /*drive*/) const { return {}; }

  // What calibration adjusts beside the wheels' size: the lever on which the wheels turn the robot,
  // and its veer times that lever. `drive` has a radius for each wheel.
  virtual double Lever(const Drive& drive) const = 0;
  virtual void Adjust(double lever_factor, double veer, Drive& drive) const = 0;
  // The settings that those two change, for messages.
  struct Names {
    const char* lever;
    const char* veer;
  };
  virtual Names names() const = 0;
};

const DriveModel& ModelOf(DriveType type);

}  // namespace rumbo
