#include <fmt/format.h>

#include <algorithm>

#include "client/formats/ros/sensors/sensor.h"
#include "core/base/status_macros.h"

namespace rumbo::formats::ros {
namespace {

using JointNames = std::vector<std::string>;

// If the wheels' positions return to exactly zero this often, a second node publishes them with no
// real values.
constexpr int kFallsOfAnotherPublisher = 3;

struct Joints {
  JointNames wheels;
  JointNames steering;
};

bool IsRear(const std::string& name) {
  return Matches(name, "rear|back|(^|_)([rb][lr]|l[rb]|rb)(_|$)");
}

void Prefer(JointNames& names, const std::function<bool(const std::string&)>& test) {
  if (std::ranges::any_of(names, test)) std::erase_if(names, std::not_fn(test));
}

// Nothing unless the names leave no doubt.
JointNames WheelsAmong(JointNames names, const DriveTraits& drive) {
  std::erase_if(names, [](const std::string& name) {
    return Matches(name, "caster|steer|drop|suspension|finger|grip|arm");
  });
  Prefer(names, [](const std::string& name) { return Matches(name, "wheel|traction|drive"); });
  if (drive.wheels == 1) {
    Prefer(names, [](const std::string& name) { return Matches(name, "traction|drive|front"); });
    Prefer(names, [](const std::string& name) { return !Matches(name, "left|right"); });
  } else {
    Prefer(names, [](const std::string& name) { return Matches(name, "wheel"); });
    if (drive.is_steered) Prefer(names, IsRear);
  }
  if (names.size() == 1 && drive.Takes(1)) return names;
  if (drive.wheels == 1 || (names.size() != 2 && names.size() != 4)) return {};
  JointNames ordered(names.size());
  for (const std::string& name : names) {
    const bool left = Matches(name, "left|(^|_)([frb]?l|l[frb])(_|$)");
    const bool right = Matches(name, "right|(^|_)([frb]?r|r[fb])(_|$)");
    if (left != right)
      ordered[(names.size() == 4 && IsRear(name) ? 2 : 0) + (right ? 1 : 0)] = name;
  }
  return std::ranges::count(ordered, "") == 0 ? ordered : JointNames();
}

// One steered wheel, or the two of an axle.
JointNames SteeringAmong(JointNames names) {
  std::erase_if(names, [](const std::string& name) { return !Matches(name, "steer|direction"); });
  // A car's steering wheel turns much further than its road wheels.
  Prefer(names, [](const std::string& name) { return Matches(name, "left|right"); });
  return names.size() <= 2 ? names : JointNames();
}

// No wheels if it lacks any that the drive needs.
Joints JointsOf(const Stream& stream, const Rig& rig) {
  JointNames all;
  for (const auto& [name, joint] : stream.joints) all.push_back(name);
  const DriveTraits drive = TraitsOf(rig.robot.drive.value_or(Drive()).type);
  Joints joints = {rig.options.wheel_joints, rig.options.steering_joints};
  if (drive.is_steered && joints.steering.empty()) joints.steering = SteeringAmong(all);
  std::erase_if(all,
                [&](const std::string& name) { return std::ranges::count(joints.steering, name); });
  if (joints.wheels.empty()) joints.wheels = WheelsAmong(all, drive);
  const auto is_there = [&stream](const std::string& name) { return stream.joints.contains(name); };
  const std::size_t count = joints.wheels.size();
  const bool fits = drive.is_steered ? drive.Takes(count) && !joints.steering.empty() &&
                                           joints.steering.size() <= 2
                                     : (count == 2 || count == 4) && joints.steering.empty();
  return fits && std::ranges::all_of(joints.wheels, is_there) &&
                 std::ranges::all_of(joints.steering, is_there)
             ? joints
             : Joints{};
}

std::optional<double> PositionOf(const Message& message, const std::string& joint) {
  const auto index =
      static_cast<std::size_t>(std::ranges::find(message.joints, joint) - message.joints.begin());
  if (index >= std::min(message.joints.size(), message.positions.size())) return std::nullopt;
  return message.positions[index];
}

// Two steered wheels turn about one centre, so the cotangent between them is the mean of theirs.
std::optional<double> SteeringOf(const Message& message, const JointNames& joints) {
  const std::optional<double> first = PositionOf(message, joints.front());
  const std::optional<double> last = PositionOf(message, joints.back());
  if (!first || !last) return std::nullopt;
  if (*first == *last || *first * *last <= 0) return (*first + *last) / 2;
  return std::atan(2 / (1 / std::tan(*first) + 1 / std::tan(*last)));
}

Stream::Joint Together(const Stream& stream, const JointNames& wheels) {
  Stream::Joint all = {.falls_to_zero = kFallsOfAnotherPublisher};
  for (const std::string& name : wheels) {
    const Stream::Joint& joint = stream.joints.at(name);
    all = {.is_whole = all.is_whole && joint.is_whole,
           .largest = std::max(all.largest, joint.largest),
           .falls_to_zero = std::min(all.falls_to_zero, joint.falls_to_zero)};
  }
  return all;
}

Sensor EncodersOf(const Stream& stream, const Joints& joints, const Rig& rig) {
  const std::optional<Drive>& drive = rig.robot.drive;
  const Stream::Joint wheels = Together(stream, joints.wheels);
  const std::string topic = Quoted(stream.topic.name);
  if (wheels.is_whole)
    rig.chooser.Warn("the positions on " + topic +
                     " are whole numbers; taking them for ticks, not radians");
  const bool skips_zeros = wheels.falls_to_zero == kFallsOfAnotherPublisher;
  if (skips_zeros)
    rig.chooser.Warn("a second publisher on " + topic +
                     " fills the wheels with zeros, which are left out");
  const double scale = wheels.is_whole || !drive ? 1 : drive->ticks_per_revolution / (2 * kPi);
  const bool wraps = !wheels.is_whole && wheels.largest < 2 * kPi + 1e-3;
  const bool averages_sides =
      drive && drive->type == DriveType::kDifferential && joints.wheels.size() == 4;
  return {&stream,
          [=, last = Encoders{.wheels = joints.wheels.size()}](
              const Message& message) mutable -> std::optional<Reading> {
            std::vector<double> positions;
            for (const std::string& name : joints.wheels) {
              if (const auto position = PositionOf(message, name)) positions.push_back(*position);
            }
            if (skips_zeros && std::ranges::count(positions, 0.0) == std::ssize(joints.wheels))
              return std::nullopt;
            // The steering may come in messages of its own.
            if (!joints.steering.empty()) {
              if (const auto steering = SteeringOf(message, joints.steering))
                last.steering_rad = steering;
              if (!last.steering_rad) return std::nullopt;
            }
            if (positions.size() != last.wheels) return std::nullopt;
            Encoders encoders = last;
            for (std::size_t i = 0; i < last.wheels; ++i) {
              if (wraps && std::isfinite(positions[i]))
                positions[i] = last.ticks[i] += WrapAngle(positions[i] - last.ticks[i]);
              encoders.ticks[i] = positions[i] * scale;
            }
            const auto [a, b, c, d] = encoders.ticks;
            return Reading{message.stamp,
                           averages_sides ? Encoders{{(a + c) / 2, (b + d) / 2}, 2} : encoders};
          }};
}

std::string Advice(const Streams& streams, const Robot& robot) {
  JointNames names;
  for (const Stream* stream : streams) {
    for (const auto& [name, joint] : stream->joints) names.push_back(Quoted(name));
  }
  return fmt::format(
      "--wheel-joint, given for each, must name {}; the bag has positions of {}",
      robot.drive && TraitsOf(robot.drive->type).is_steered
          ? "the driven wheel or the fixed axle's two, and --steering-joint one or two joints"
          : "2 or 4 joints, left before right and front before rear",
      names.empty() ? "none" : fmt::format("{}", fmt::join(names, ", ")));
}

}  // namespace

absl::Status AddWheels(Rig& rig) {
  Chooser& chooser = rig.chooser;
  const TopicOptions& options = rig.options;
  const Streams all = chooser.OfKind({Kind::kJoints});
  // Without the wheels' sizes, joints are of no use beside another sensor. Alone, they draw an
  // error later.
  if (!rig.robot.drive && options.encoders_need_a_drive && options.joints.empty() &&
      !rig.sensors.empty()) {
    for (const Stream* stream : all) chooser.LeaveOut(*stream, "--robot describes no drive");
    return absl::OkStatus();
  }
  const auto objection = [&rig](const Stream& stream) {
    return JointsOf(stream, rig).wheels.empty() ? "its wheels are not known" : "";
  };
  RUMBO_ASSIGN_OR_RETURN(
      const Stream* stream,
      chooser.Choose({"--joints-topic", "/joint_states$", all, objection}, options.joints));
  const Joints joints = stream != nullptr ? JointsOf(*stream, rig) : Joints{};
  if (joints.wheels.empty()) {
    if (options.joints == "none") return absl::OkStatus();
    if (!options.wheel_joints.empty() || !options.steering_joints.empty() ||
        !options.joints.empty())
      return absl::InvalidArgumentError(Advice(all, rig.robot));
    if (!all.empty()) chooser.Warn("no encoders are used: " + Advice(all, rig.robot));
  } else if (Together(*stream, joints.wheels).largest == 0) {
    chooser.LeaveOut(*stream,
                     "its wheels are always at zero, as from a publisher with no encoders");
    chooser.WarnOfLeftOut({stream});
  } else {
    chooser.Use(*stream, "encoders");
    rig.sensors.push_back(EncodersOf(*stream, joints, rig));
  }
  return absl::OkStatus();
}

}  // namespace rumbo::formats::ros
