#pragma once

#include <optional>

#include "client/formats/ros/messages.h"

// How a sensor's message and its mount in tf become a reading, in a bag or on a live robot.
namespace rumbo::formats::ros {

inline constexpr double kLevelWithinRad = 0.1;
inline constexpr double kSeesWallsWithinRad = 0.5;
// Less than this may be a slope, or the robot's own acceleration.
inline constexpr double kClearTiltRad = 0.35;

double TiltOf(const Eigen::Isometry3d& mount);
// As seen from above. A mount that only sways has not.
bool HasMoved(const Eigen::Isometry3d& from, const Eigen::Isometry3d& to);
// A cloud is cut into the scans of a level lidar, however its sensor hangs.
void Mount(const Eigen::Isometry3d& mount, Kind kind, Lidar& lidar);

Stamp EndOf(const Message& scan);
// No scan can arrive before its last beam. One that arrives just after its stamp is stamped at the
// end of its sweep, so this gives the sweep's length. Otherwise it gives zero.
double LatenessOf(const Message& scan, double arrives_after_s);
// For a lidar on a joint, from its mounts at the scan's stamp and end.
void FollowJoint(const Eigen::Isometry3d& first, const Eigen::Isometry3d& last, Scan& scan);

// Nothing if it does not measure the turn about `up`, the robot's vertical in the IMU's axes.
std::optional<Eigen::Vector3d> RatesOf(const Message& imu, const Eigen::Vector3d& up);

// Of a NavSatFix, or of a pose on the map. Nothing from a receiver that has no fix.
std::optional<Fix> FixOf(const Message& message, Kind kind, std::uint32_t sensor);

}  // namespace rumbo::formats::ros
