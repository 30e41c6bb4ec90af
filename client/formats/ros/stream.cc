#include "client/formats/ros/stream.h"

#include <algorithm>
#include <regex>

#include "absl/strings/ascii.h"

namespace rumbo::formats::ros {
namespace {

constexpr std::size_t kMostJointsInAStream = 1000;
constexpr double kSamePose = 1e-4;  // In metres and radians.

}  // namespace

void Stream::Add(const Message& message, Stamp log_time) {
  const auto sound = static_cast<double>(count - malformed);
  lag_s += (ToSeconds(log_time) - ToSeconds(message.stamp) - lag_s) / sound;
  if (message.acceleration.allFinite())
    acceleration += (message.acceleration - acceleration) / sound;
  if (!first || (message.gyro && !first->gyro)) {
    first = message;
    first->cloud = {};
  }
  if (frames.size() <= kMaxLidars) frames.insert(message.frame);
  moves |= (message.pose.matrix() - first->pose.matrix()).lpNorm<Eigen::Infinity>() > kSamePose;
  has_place |= message.on_earth.has_value();
  for (std::size_t i = 0; i < std::min(message.joints.size(), message.positions.size()); ++i) {
    if (joints.size() >= kMostJointsInAStream && !joints.contains(message.joints[i])) continue;
    Joint& joint = joints[message.joints[i]];
    const double position = message.positions[i];
    if (!std::isfinite(position)) continue;
    joint.is_whole &= position == std::round(position);
    joint.largest = std::max(joint.largest, std::abs(position));
    joint.falls_to_zero += position == 0 && !joint.is_zero ? 1 : 0;
    joint.is_zero = position == 0;
  }
}

bool Matches(const std::string& name, const char* pattern) {
  static thread_local std::map<std::string, std::regex, std::less<>> compiled;
  auto found = compiled.find(pattern);
  if (found == compiled.end()) found = compiled.emplace(pattern, pattern).first;
  return std::regex_search(absl::AsciiStrToLower(name), found->second);
}

}  // namespace rumbo::formats::ros
