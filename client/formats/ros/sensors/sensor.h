#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "client/formats/ros/chooser.h"
#include "client/formats/ros/tf_path.h"
#include "client/formats/ros/topic_options.h"

// From a bag's topics to a robot's readings. Each kind of sensor is in the file of its name.
namespace rumbo::formats::ros {

struct Sensor {
  const Stream* stream;
  std::function<std::optional<Reading>(Message&)> convert;  // Nothing for one that is of no use.
};

// Each step adds to `sensors`, and to `robot` the mounts that its description does not give.
struct Rig {
  const TfTree& tree() const {
    return chooser.robot() ? *chooser.robot()->tree : chooser.survey().trees.at("");
  }
  absl::StatusOr<std::optional<TfPath>> MountOf(const std::string& frame);

  Chooser& chooser;
  const TopicOptions& options;
  Robot& robot;
  std::string base_frame;
  std::vector<Sensor> sensors;
};

// In this order. The lidars say which robot is meant, and the odometry says what its base is.
absl::StatusOr<Streams> ChooseLidars(Rig& rig);
absl::Status AddOdometry(const Streams& lidars, Rig& rig);
absl::Status AddLidars(const Streams& lidars, Rig& rig);
absl::Status AddWheels(Rig& rig);
absl::Status AddGyro(Rig& rig);
absl::Status AddFixes(Rig& rig);

// All of those. Fails if there is no sensor.
absl::StatusOr<std::vector<Sensor>> FindSensors(Chooser& chooser, const TopicOptions& options,
                                                Robot& robot);

// Odometry messages also carry ground truth, and other localizers' results.
bool IsAbsolute(const Stream& stream);

// For each tf topic, the transform from an odom frame that is most likely to lead to the base.
Streams OdometryTransforms(const Chooser& chooser);

}  // namespace rumbo::formats::ros
