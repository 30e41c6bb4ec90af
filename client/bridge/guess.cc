#include "client/bridge/guess.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "absl/strings/numbers.h"

namespace rumbo::bridge {

std::optional<Guess> Guess::FromWords(std::span<const std::string> words) {
  std::array<double, 13> v = {};
  if (words.size() != v.size() && words.size() != v.size() - 3) return std::nullopt;
  for (std::size_t i = 0; i < words.size(); ++i) {
    if (!absl::SimpleAtod(words[i], &v[i])) return std::nullopt;
  }
  Guess guess = {{{v[1], v[2], v[3]}, {v[4], v[5], v[6], v[7], v[8], v[9]}}, {}, v[0] != 0};
  if (words.size() == v.size()) guess.odom_then = {v[10], v[11], v[12]};
  return guess;
}

rumbo_ros::Frame Guess::ToFrame() const {
  rumbo_ros::Frame frame = {"guess", is_given ? "1" : "0"};
  const auto add = [&frame](const auto& values) {
    for (const double value : values) frame.push_back(fmt::to_string(value));
  };
  add(std::array{pose.map_from_robot.x, pose.map_from_robot.y, pose.map_from_robot.yaw});
  add(pose.covariance.entries());
  if (odom_then) add(std::array{odom_then->x, odom_then->y, odom_then->yaw});
  return frame;
}

PoseReset Guess::At(const std::optional<Pose2>& odom_from_robot) const {
  if (!odom_then || !odom_from_robot) return pose;
  return {pose.map_from_robot * Between(*odom_then, *odom_from_robot), pose.covariance};
}

Stamp Repeats::Schedule(const Pose2& pose, Stamp now) {
  if (std::exchange(last_, pose) != pose || now < tried_) wait_ = 0;
  return wait_ == 0 ? 0 : tried_ + wait_;
}

void Repeats::NoteTry(Stamp now) {
  tried_ = now;
  wait_ = std::clamp(2 * wait_, 2 * kSecond, 16 * kSecond);
}

}  // namespace rumbo::bridge
