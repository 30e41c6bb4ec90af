#pragma once

#include <string>
#include <vector>

#include "client/formats/ros/survey.h"
#include "client/formats/ros/topic_options.h"

// Which of a bag's topics to use. Where there is a real choice, each names the topics and the flag:
// in a warning if one of them has the customary name and is taken, and otherwise in an error.
namespace rumbo::formats::ros {

// Each stream may be null.
struct Sensors {
  std::vector<const Survey::Stream*> scans;
  const Survey::Stream* odometry = nullptr;  // A topic, or a transform.
  const Survey::Stream* imu = nullptr;
  const Survey::Stream* joints = nullptr;
  std::vector<std::string> wheel_joints;
  std::string base_frame;
};

absl::StatusOr<Sensors> ChooseSensors(const Survey& survey, const TopicOptions& options,
                                      const Robot& robot, const Warn& warn);

// Null if no topic has poses in a fixed frame.
absl::StatusOr<const Survey::Stream*> ChooseReference(const Survey& survey,
                                                      const std::string& asked, const Warn& warn);

}  // namespace rumbo::formats::ros
