#include "core/motion/drives/drive_model.h"

#include "core/motion/drives/fixed_wheels.h"
#include "core/motion/drives/steered.h"

namespace rumbo {

const DriveModel& ModelOf(DriveType type) {
  static const Differential differential;
  static const Mecanum mecanum;
  static const Tricycle tricycle;
  static const Ackermann ackermann;
  static const SkidSteer skid_steer;
  static const std::array<const DriveModel*, kDriveTypeNames.size()> models = {
      &differential, &mecanum, &tricycle, &ackermann, &skid_steer};
  return *models.at(static_cast<std::size_t>(type));
}

}  // namespace rumbo
