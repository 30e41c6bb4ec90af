#include "client/formats/ros/choice.h"

#include <fmt/format.h>

#include <algorithm>
#include <regex>
#include <set>

#include "absl/strings/ascii.h"
#include "core/base/status_macros.h"

namespace rumbo::formats::ros {
namespace {

using Stream = Survey::Stream;
using Streams = std::vector<const Stream*>;

bool Matches(const std::string& text, const char* pattern) {
  return std::regex_search(absl::AsciiStrToLower(text), std::regex(pattern));
}

// Odometry messages also carry ground truth, and other localizers' results.
bool IsAbsolute(const Stream& stream) {
  return Matches(stream.first->frame, "^(world|map|earth|utm)$") ||
         Matches(stream.topic.name, "truth|mocap|vicon");
}

Streams OfKind(const Survey& survey, std::initializer_list<Kind> kinds) {
  Streams streams;
  for (const auto& [name, stream] : survey.topics) {
    if (stream.first && std::ranges::count(kinds, stream.kind) > 0) streams.push_back(&stream);
  }
  return streams;
}

std::string Names(const Streams& streams) {
  std::vector<std::string> names;
  for (const Stream* stream : streams) names.push_back(Quoted(stream->topic.name));
  return names.empty() ? "none" : fmt::format("{}", fmt::join(names, ", "));
}

struct Choice {
  const char* flag;
  const char* customary;  // A pattern of names.
  Streams possible;
  std::function<bool(const Stream&)> is_likely = [](const Stream&) { return true; };
};

absl::StatusOr<const Stream*> Choose(Choice choice, const std::string& asked, const Warn& warn) {
  if (asked == "none") return nullptr;
  if (!asked.empty()) {
    for (const Stream* stream : choice.possible) {
      if (stream->topic.name == asked || stream->topic.name == "/" + asked) return stream;
    }
    return absl::InvalidArgumentError(fmt::format("{} {} is not among the topics that could be: {}",
                                                  choice.flag, Quoted(asked),
                                                  Names(choice.possible)));
  }
  std::erase_if(choice.possible,
                [&choice](const Stream* stream) { return !choice.is_likely(*stream); });
  if (choice.possible.size() < 2) return choice.possible.empty() ? nullptr : choice.possible[0];
  const std::string advice =
      fmt::format("choose among {} with {}", Names(choice.possible), choice.flag);
  std::erase_if(choice.possible, [&choice](const Stream* stream) {
    return !Matches(stream->topic.name, choice.customary);
  });
  if (choice.possible.size() != 1) return absl::InvalidArgumentError(advice);
  warn("using " + Names(choice.possible) + "; " + advice);
  return choice.possible[0];
}

// Nothing unless the names leave no doubt.
std::vector<std::string> WheelsAmong(std::vector<std::string> names) {
  std::erase_if(names, [](const std::string& name) {
    return Matches(name, "caster|steer|drop|suspension|finger|grip|arm");
  });
  const auto is_wheel = [](const std::string& name) { return Matches(name, "wheel"); };
  if (std::ranges::any_of(names, is_wheel)) std::erase_if(names, std::not_fn(is_wheel));
  if (names.size() != 2 && names.size() != 4) return {};
  std::vector<std::string> ordered(names.size());
  for (const std::string& name : names) {
    const bool left = Matches(name, "left|(^|_)([frb]?l|l[frb])(_|$)");
    const bool right = Matches(name, "right|(^|_)([frb]?r|r[fb])(_|$)");
    const bool rear = names.size() == 4 && Matches(name, "rear|back|(^|_)([rb][lr]|l[rb]|rb)(_|$)");
    if (left != right) ordered[(rear ? 2 : 0) + (right ? 1 : 0)] = name;
  }
  return std::ranges::count(ordered, "") == 0 ? ordered : std::vector<std::string>();
}

absl::Status ChooseWheels(const Survey& survey, const TopicOptions& options, const Warn& warn,
                          Sensors& sensors) {
  const auto wheels_of = [&options](const Stream& stream) {
    const std::vector<std::string>& names = stream.first->joints;
    const auto is_there = [&names](const std::string& name) {
      return std::ranges::count(names, name) > 0;
    };
    if (stream.first->positions.size() != names.size()) return std::vector<std::string>();
    if (options.wheel_joints.empty()) return WheelsAmong(names);
    return std::ranges::all_of(options.wheel_joints, is_there) ? options.wheel_joints
                                                               : std::vector<std::string>();
  };
  const Streams all = OfKind(survey, {Kind::kJoints});
  RUMBO_ASSIGN_OR_RETURN(sensors.joints,
                         Choose({"--joints-topic", "/joint_states$", all,
                                 [&](const Stream& stream) { return !wheels_of(stream).empty(); }},
                                options.joints, warn));
  if (sensors.joints != nullptr) sensors.wheel_joints = wheels_of(*sensors.joints);
  const std::size_t count = sensors.wheel_joints.size();
  if (count == 2 || count == 4 || options.joints == "none" ||
      (all.empty() && options.wheel_joints.empty()))
    return absl::OkStatus();
  std::vector<std::string> names;
  for (const Stream* stream : all)
    std::ranges::transform(stream->first->joints, std::back_inserter(names), Quoted);
  const std::string advice = fmt::format(
      "--wheel-joint, given for each, must name 2 or 4 joints that have positions, left before "
      "right and "
      "front before rear; the bag has {}",
      fmt::join(names, ", "));
  if (!options.wheel_joints.empty() || !options.joints.empty())
    return absl::InvalidArgumentError(advice);
  warn("no encoders are used: " + advice);
  return absl::OkStatus();
}

absl::Status ChooseScans(const Survey& survey, const TopicOptions& options, const Robot& robot,
                         const Warn& warn, Sensors& sensors) {
  const Streams all = OfKind(survey, {Kind::kScan});
  std::set<std::string> frames;
  for (const Stream* stream : all) {
    if (survey.Between(sensors.base_frame, stream->first->frame))
      frames.insert(stream->first->frame);
  }
  // Topics that tf puts in different places are different lidars.
  if (options.scans.empty() && frames.size() == all.size() && all.size() <= kMaxLidars &&
      robot.lidars == Robot().lidars) {
    sensors.scans = all;
    return absl::OkStatus();
  }
  for (const std::string& asked :
       options.scans.empty() ? std::vector<std::string>(1) : options.scans) {
    RUMBO_ASSIGN_OR_RETURN(const Stream* scans,
                           Choose({"--scan-topic", "/(base_)?scan$", all}, asked, warn));
    if (scans != nullptr) sensors.scans.push_back(scans);
  }
  return absl::OkStatus();
}

// A transform from an odometry frame to a base, for a bag with no odometry topic.
const Stream* OdometryTransform(const Survey& survey) {
  const Stream* found = nullptr;
  for (const auto& [child, link] : survey.transforms) {
    if (link.count > 1 && Matches(link.first->frame, "odom") &&
        (found == nullptr || Matches(child, "base_link$")))
      found = &link;
  }
  return found;
}

}  // namespace

absl::StatusOr<Sensors> ChooseSensors(const Survey& survey, const TopicOptions& options,
                                      const Robot& robot, const Warn& warn) {
  Sensors sensors;
  RUMBO_ASSIGN_OR_RETURN(sensors.odometry,
                         Choose({"--odometry-topic", "/odom$", OfKind(survey, {Kind::kOdometry}),
                                 [](const Stream& stream) {
                                   return !IsAbsolute(stream) ||
                                          stream.topic.name.ends_with("/odom");
                                 }},
                                options.odometry == "tf" ? "none" : options.odometry, warn));
  const Stream* transform = OdometryTransform(survey);
  if (sensors.odometry == nullptr && options.odometry != "none") sensors.odometry = transform;
  if (sensors.odometry == nullptr && options.odometry == "tf")
    return absl::InvalidArgumentError("tf has no transform from an odom frame");
  for (const Stream* stream : {transform, sensors.odometry}) {
    if (stream != nullptr && !stream->first->child_frame.empty())
      sensors.base_frame = stream->first->child_frame;
  }
  if (sensors.base_frame.empty()) sensors.base_frame = "base_link";

  RUMBO_ASSIGN_OR_RETURN(
      sensors.imu, Choose({"--imu-topic", "/imu(/data)?$", OfKind(survey, {Kind::kImu}),
                           [](const Stream& stream) { return stream.first->gyro.has_value(); }},
                          options.imu, warn));
  RUMBO_RETURN_IF_ERROR(ChooseScans(survey, options, robot, warn, sensors));
  // Without the wheels' sizes, joints are of no use beside another sensor. Alone, they draw an
  // error later.
  if (robot.drive || !options.encoders_need_a_drive || !options.joints.empty() ||
      (sensors.odometry == nullptr && sensors.scans.empty()))
    RUMBO_RETURN_IF_ERROR(ChooseWheels(survey, options, warn, sensors));
  return sensors;
}

absl::StatusOr<const Stream*> ChooseReference(const Survey& survey, const std::string& asked,
                                              const Warn& warn) {
  const auto is_likely = [](const Stream& stream) {
    return (stream.kind == Kind::kPose || IsAbsolute(stream)) &&
           !Matches(stream.topic.name, "goal|initial|/odom$");
  };
  return Choose({"--reference-topic", "truth|mocap|vicon",
                 OfKind(survey, {Kind::kPose, Kind::kOdometry}), is_likely},
                asked, warn);
}

}  // namespace rumbo::formats::ros
