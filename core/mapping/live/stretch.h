#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/mapping/uncertain_pose.h"

// A drive is one robot's way from when it starts to map. These are what it tells the live map, and
// what it hears back.
namespace rumbo::mapping {

// The frame of the map that is being extended. Each other frame is named after the drive at whose
// start it has its origin.
inline constexpr const char* kBaseFrame = "map";

// A pose as seen from a keyframe, or on the base.
struct Anchor {
  std::string drive;       // Empty for the base.
  double travelled_m = 0;  // It names the keyframe.
  UncertainPose pose;
};

// A submap's worth of a drive. The last one grows until the next begins.
struct Stretch {
  // Only its last pose, with nothing that was seen.
  Stretch Mark() const {
    return {drive,        robot_id, began_unix_s,
            robot,        serial,   true,
            std::nullopt, own,      {keyframes.back().Blind()}};
  }

  std::string drive;
  std::string robot_id;
  double began_unix_s =
      0;  // Of the drive. The earliest gives its frame to those that are tied to it.
  Robot robot;
  std::uint32_t serial = 0;
  bool is_passing = false;  // If so, it only tells where the robot is, and adds nothing to the map.
  // Of its first keyframe. With none, it goes on from the stretch before, if that is there.
  std::optional<Anchor> anchor;
  UncertainPose own;  // The last keyframe, as the robot's own filter has it.
  std::vector<Keyframe> keyframes;
};

// One pose of a robot, both in a frame of the live map and as its own filter has it.
struct Placement {
  std::string frame;
  UncertainPose in_frame;
  UncertainPose own;
  int loops = 0;  // Closed so far, in all frames.
};

}  // namespace rumbo::mapping
