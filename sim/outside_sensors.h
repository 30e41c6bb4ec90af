#pragma once

#include <optional>

#include "core/base/random.h"
#include "core/types/readings.h"
#include "sim/hardware.h"

// The simulated readings that depend on what has been put up around the robot.
namespace rumbo::sim {

// Of a beam that ends at `hit`.
float Intensity(const IntensityModel& model, const World& world, const Point2& hit, double range_m,
                Random& random);

class FixSource {
 public:
  Fix Read(const FixModel& model, const FixSensor& sensor, const Pose2& robot, Random& random);

 private:
  std::optional<Twist2> wander_;  // In sigmas.
};

}  // namespace rumbo::sim
