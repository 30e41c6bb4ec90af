#include "client/formats/ros/survey.h"

#include <fmt/core.h>

#include <utility>

#include "core/base/status_macros.h"

namespace rumbo::formats::ros {
namespace {

constexpr int kDeepestTree = 100;

void Add(const Message& message, Stamp log_time, Survey::Stream& stream) {
  const auto count = static_cast<double>(stream.count - stream.malformed);
  stream.lag_s += (ToSeconds(log_time) - ToSeconds(message.stamp) - stream.lag_s) / count;
  if (message.acceleration.allFinite())
    stream.acceleration += (message.acceleration - stream.acceleration) / count;
  // Another node may publish other joints on the same topic, and its messages may come first.
  const auto has_wheels = [](const Message& of) {
    return std::ranges::any_of(
        of.joints, [](const std::string& name) { return name.find("wheel") != std::string::npos; });
  };
  if (!stream.first || (has_wheels(message) && !has_wheels(*stream.first))) {
    stream.first = message;
    stream.positions_are_whole = true;
    stream.largest_position = 0;
  }
  stream.moves |= !message.pose.isApprox(stream.first->pose, 1e-4);
  if (message.joints != stream.first->joints) return;
  for (const double position : message.positions) {
    stream.positions_are_whole &= position == std::round(position);
    stream.largest_position = std::max(stream.largest_position, std::abs(position));
  }
}

}  // namespace

absl::StatusOr<Survey> Survey::Of(const Bag& bag, const Warn& warn) {
  Survey survey;
  const auto reader =
      bag.Read([](const Topic& topic) { return KindOf(topic) != Kind::kOther; }, warn);
  while (true) {
    RUMBO_ASSIGN_OR_RETURN(const std::optional<Envelope> envelope, reader->Next());
    if (!envelope) break;
    const Topic& topic = *envelope->topic;
    Stream& stream = survey.topics[topic.name];
    if (stream.count == 0) stream = {topic, KindOf(topic)};
    if (topic.type != stream.topic.type && KindOf(topic) != stream.kind) continue;
    ++stream.count;
    if (!envelope->data) continue;
    const std::optional<std::vector<Message>> messages = Decode(*envelope);
    if (!messages) {
      ++stream.malformed;
      continue;
    }
    for (const Message& message : *messages) {
      Stream& target =
          stream.kind == Kind::kTransforms ? survey.transforms[message.child_frame] : stream;
      if (&target != &stream && target.count++ == 0) target.topic = topic;
      Add(message, envelope->log_time, target);
    }
    if (survey.topics.size() + survey.transforms.size() > kMaxTopics)
      return FileError(bag.path(), 0, "has over 10000 topics and frames");
  }
  for (const auto& [name, stream] : survey.topics) {
    if (stream.malformed == 0) continue;
    warn(Located(bag.path(), 0,
                 fmt::format("{} of the {} messages on {} are malformed, and are left out",
                             stream.malformed, stream.count, Quoted(name))));
  }
  return survey;
}

std::optional<Eigen::Isometry3d> Survey::Between(const std::string& base,
                                                 const std::string& frame) const {
  const auto from_root = [this](std::string at) {
    Eigen::Isometry3d pose = Eigen::Isometry3d::Identity();
    for (int depth = 0; depth < kDeepestTree; ++depth) {
      const auto link = transforms.find(at);
      if (link == transforms.end()) break;
      // A footprint may sway a little under its base. The odometry's own transform ends the way.
      const Message& first = *link->second.first;
      if (link->second.moves &&
          !(at.find("base") != std::string::npos && first.frame.find("base") != std::string::npos))
        break;
      pose = first.pose * pose;
      at = first.frame;
    }
    return std::pair(at, pose);
  };
  const auto [base_root, root_from_base] = from_root(base);
  const auto [frame_root, root_from_frame] = from_root(frame);
  if (base_root != frame_root) return std::nullopt;
  return root_from_base.inverse() * root_from_frame;
}

}  // namespace rumbo::formats::ros
