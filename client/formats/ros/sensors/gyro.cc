#include <fmt/core.h>

#include "client/formats/ros/sensor_rules.h"
#include "client/formats/ros/sensors/sensor.h"
#include "core/base/status_macros.h"

namespace rumbo::formats::ros {
namespace {

// The robot's vertical in the IMU's axes.
Eigen::Vector3d UpOf(const Stream& imu, const std::optional<TfPath>& mount,
                     const Chooser& chooser) {
  Eigen::Vector3d up = Eigen::Vector3d::UnitZ();
  if (mount) up = mount->At(imu.first->stamp).linear().row(2);
  const Eigen::Vector3d felt = imu.acceleration.normalized();
  if (std::abs(imu.acceleration.norm() - 9.8) > 2 || felt.dot(up) > std::cos(kClearTiltRad))
    return up;
  chooser.Warn(fmt::format(
      "on {}, gravity is along ({:.1f}, {:.1f}, {:.1f}); {}", Quoted(imu.topic.name), felt.x(),
      felt.y(), felt.z(),
      mount ? "that contradicts tf, which is used" : "taking the IMU to be mounted so"));
  return mount ? up : felt;
}

}  // namespace

absl::Status AddGyro(Rig& rig) {
  Chooser& chooser = rig.chooser;
  const Streams all = chooser.OfKind({Kind::kImu});
  const auto objection = [](const Stream& stream) {
    return stream.first->gyro ? "" : "its covariance says that it has no gyro";
  };
  RUMBO_ASSIGN_OR_RETURN(
      const Stream* stream,
      chooser.Choose({"--imu-topic", "/imu(/data)?$", all, objection}, rig.options.imu));
  if (stream == nullptr) {
    chooser.WarnOfLeftOut(all);
    return absl::OkStatus();
  }
  Imu imu = rig.robot.imu;
  if (!rig.options.given.HasImu(rig.robot)) {
    RUMBO_ASSIGN_OR_RETURN(const std::optional<TfPath> mount, rig.MountOf(stream->first->frame));
    const Eigen::Vector3d up = UpOf(*stream, mount, chooser);
    imu.roll_rad = std::atan2(up.y(), up.z());
    imu.pitch_rad = std::atan2(-up.x(), up.tail<2>().norm());
  }
  const Eigen::Vector3d up(-std::sin(imu.pitch_rad),
                           std::cos(imu.pitch_rad) * std::sin(imu.roll_rad),
                           std::cos(imu.pitch_rad) * std::cos(imu.roll_rad));
  const auto convert = [up](const Message& message) -> std::optional<Reading> {
    const std::optional<Eigen::Vector3d> rates = RatesOf(message, up);
    if (!rates) return std::nullopt;
    return Reading{message.stamp, ImuSample{rates->x(), rates->y(), rates->z()}};
  };
  if (!convert(*stream->first)) {
    chooser.LeaveOut(*stream, "it does not measure the turn about the vertical");
    chooser.WarnOfLeftOut({stream});
    return absl::OkStatus();
  }
  rig.robot.imu = imu;
  chooser.Use(*stream, "the gyro");
  rig.sensors.push_back({stream, convert});
  return absl::OkStatus();
}

}  // namespace rumbo::formats::ros
