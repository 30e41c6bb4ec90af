#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "client/formats/ros/sensor_rules.h"
#include "client/formats/ros/sensors/sensor.h"
#include "core/base/status_macros.h"

namespace rumbo::formats::ros {
namespace {

// One frame of one topic.
struct Source {
  Source(const Stream& topic, std::string its_frame, std::optional<TfPath> its_path)
      : stream(&topic), frame(std::move(its_frame)), path(std::move(its_path)) {
    if (!path) return;
    const std::vector<Stamp> stamps = path->stamps();
    mount = path->At(stamps[0]);
    for (const Stamp stamp : stamps) {
      const Eigen::Isometry3d now = path->At(stamp);
      moves |= HasMoved(mount, now);
      if (topic.kind == Kind::kCloud) continue;
      most_tilt_rad = std::max(most_tilt_rad, TiltOf(now));
      if (TiltOf(now) < TiltOf(mount) - kLevelWithinRad / 2) mount = now;
    }
  }

  const Stream* stream;
  std::string frame;
  std::optional<TfPath> path;
  Eigen::Isometry3d mount = Eigen::Isometry3d::Identity();
  bool moves = false;  // As seen from above.
  double most_tilt_rad = 0;
};

std::string ObjectionTo(const Source& source, bool may_be_spared) {
  if (source.moves && source.path->leaves_robot()) return "tf does not fix it to the robot";
  if (source.stream->kind == Kind::kCloud) return "";
  if (TiltOf(source.mount) > kSeesWallsWithinRad ||
      (may_be_spared && source.most_tilt_rad > kLevelWithinRad))
    return fmt::format("it scans a plane that is tilted by up to {:.2f} rad", source.most_tilt_rad);
  return "";
}

Sensor ScansOf(const Source& source, std::uint32_t index, bool follows_tf) {
  const bool nods = source.most_tilt_rad > TiltOf(source.mount) + kLevelWithinRad;
  return {source.stream, [=](Message& message) -> std::optional<Reading> {
            if (message.frame != source.frame ||
                (nods && TiltOf(source.path->At(message.stamp)) > kLevelWithinRad))
              return std::nullopt;
            Scan& scan = message.scan;
            scan.lidar = index;
            if (follows_tf && source.moves)
              FollowJoint(source.path->At(message.stamp), source.path->At(EndOf(message)), scan);
            return Reading{message.stamp, std::move(scan)};
          }};
}

Sensor CloudsOf(const Source& source, std::uint32_t index, bool follows_tf,
                const HeightBand& band) {
  return {source.stream,
          [=, slicer = CloudSlicer(band), points = std::vector<CloudPoint>()](
              const Message& message) mutable -> std::optional<Reading> {
            if (message.frame != source.frame) return std::nullopt;
            const Eigen::Isometry3d mount =
                source.path ? source.path->At(message.stamp) : source.mount;
            message.cloud.Unpack(message.stamp, points);
            Reading reading = slicer.Slice(message.stamp, points, mount);
            Scan& scan = std::get<Scan>(reading.data);
            scan.lidar = index;
            if (follows_tf && source.moves) scan.mount = Flattened(mount);
            return reading;
          }};
}

void Describe(const Source& source, const Rig& rig, Lidar& lidar) {
  if (!source.path) {
    rig.chooser.Warn(
        fmt::format("tf does not say where {} is on {}; taking it to be at the centre, facing "
                    "forward, unless --robot says",
                    Quoted(source.frame), Quoted(rig.base_frame)));
  } else if (source.most_tilt_rad > kLevelWithinRad) {
    rig.chooser.Warn(TiltOf(source.mount) > kLevelWithinRad
                         ? fmt::format("{} is tilted by {:.2f} rad, but is taken to be level",
                                       Quoted(source.frame), TiltOf(source.mount))
                         : Quoted(source.frame) + " nods, so only its level scans are used");
  }
  Mount(source.mount, source.stream->kind, lidar);
}

// Topics that tf puts in different places on one robot are different lidars.
bool AreDistinctLidars(const Streams& streams, const Survey& survey) {
  const Owner owner = Owner::Of(survey, *streams[0]);
  std::set<std::string> frames;
  return std::ranges::all_of(streams, [&](const Stream* stream) {
    const std::string& frame = stream->first->frame;
    return frames.insert(frame).second && owner.MayBe(Owner::Of(survey, *stream)) &&
           TfPath::Joins(*owner.tree, streams[0]->first->frame, frame);
  });
}

}  // namespace

absl::StatusOr<Streams> ChooseLidars(Rig& rig) {
  Chooser& chooser = rig.chooser;
  const TopicOptions& options = rig.options;
  if (options.band.min_m >= options.band.max_m)
    return absl::InvalidArgumentError("--cloud-min-height must be below --cloud-max-height");
  for (const Streams& odometries :
       {chooser.OfKind({Kind::kOdometry}), OdometryTransforms(chooser)}) {
    for (const Stream* stream : odometries) {
      if (options.scans.empty() && stream->topic.name == options.odometry)
        chooser.KeepToRobotOf(*stream);
    }
  }
  const Streams all = chooser.OfKind({Kind::kScan, Kind::kCloud});
  // A driver often publishes the same returns in several types.
  const auto rank = [](const Stream* stream) {
    const std::string& type = stream->topic.type;
    return type == "sensor_msgs/LaserScan" ? 0 : type == "sensor_msgs/PointCloud2" ? 1 : 2;
  };
  const int best = all.empty() ? 0 : rank(*std::ranges::min_element(all, {}, rank));
  const auto objection = [=](const Stream& stream) {
    if (rank(&stream) == best) return "";
    return best == 0 ? "there are scans; --scan-topic takes it"
                     : "there are clouds; --scan-topic takes it";
  };
  Streams chosen;
  for (const Stream* stream : all) {
    const std::string reason =
        chooser.IsOfAnotherRobot(*stream) ? "it is another robot's" : objection(*stream);
    reason.empty() ? chosen.push_back(stream) : chooser.LeaveOut(*stream, reason);
  }
  // With several lidars, only the flags can say which one a described mount belongs to.
  bool has_mounts = false;
  for (std::size_t i = 0; i < kMaxLidars; ++i) has_mounts |= options.given.HasLidar(rig.robot, i);
  if (!options.scans.empty() || has_mounts || chosen.empty() || chosen.size() > kMaxLidars ||
      !AreDistinctLidars(chosen, chooser.survey())) {
    chosen.clear();
    for (const std::string& asked :
         options.scans.empty() ? std::vector<std::string>(1) : options.scans) {
      RUMBO_ASSIGN_OR_RETURN(
          const Stream* stream,
          chooser.Choose({"--scan-topic", "/(base_)?scan$", all, objection}, asked));
      if (stream != nullptr) chosen.push_back(stream);
    }
  }
  if (!chosen.empty()) chooser.KeepToRobotOf(*chosen[0]);
  return chosen;
}

absl::Status AddLidars(const Streams& lidars, Rig& rig) {
  std::vector<Source> sources;
  for (const Stream* stream : lidars) {
    for (const std::string& frame : stream->frames) {
      RUMBO_ASSIGN_OR_RETURN(std::optional<TfPath> path, rig.MountOf(frame));
      sources.emplace_back(*stream, frame, std::move(path));
    }
  }
  const bool may_be_spared =
      rig.options.scans.empty() && std::ranges::any_of(sources, [](const Source& source) {
        return ObjectionTo(source, true).empty();
      });
  std::uint32_t index = 0;
  for (const Source& source : sources) {
    const bool follows_tf = !rig.options.given.HasLidar(rig.robot, index);
    if (const std::string reason = ObjectionTo(source, may_be_spared);
        follows_tf && !reason.empty()) {
      rig.chooser.LeaveOut(*source.stream, reason);
      rig.chooser.Warn(fmt::format("{} on {} is left out: {}", Quoted(source.frame),
                                   Quoted(source.stream->topic.name), reason));
      continue;
    }
    if (index == kMaxLidars)
      return absl::InvalidArgumentError("its scans are in more frames than the limit of 8 lidars");
    if (index == rig.robot.lidars.size()) rig.robot.lidars.emplace_back();
    if (follows_tf) Describe(source, rig, rig.robot.lidars[index]);
    if (double& offset_s = rig.robot.lidars[index].time_offset_s; offset_s == 0)
      offset_s = LatenessOf(*source.stream->first, source.stream->lag_s);
    rig.chooser.Use(*source.stream, fmt::format("lidars[{}]", index));
    rig.sensors.push_back(source.stream->kind == Kind::kScan
                              ? ScansOf(source, index, follows_tf)
                              : CloudsOf(source, index, follows_tf, rig.options.band));
    ++index;
  }
  return absl::OkStatus();
}

}  // namespace rumbo::formats::ros
