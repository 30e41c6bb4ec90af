#pragma once

#include <string>
#include <vector>

#include "client/bridge/amcl.h"

namespace rumbo::bridge {

// Tells people how the robot is: on /diagnostics, and in the log while it has no pose.
struct Health {
  // Once a second.
  void Report(Stamp ros_time, bool is_active);

  // What the node still waits for, if anything.
  std::string Awaited() const;
  std::string Advice() const;
  Entry PoseEntry() const;
  Entry DiagnosesEntry() const;

  Port& port;
  const Settings& settings;
  const Uplink& uplink;
  const SiteMap& map;
  const Sensors& sensors;
  const Amcl& amcl;
  const Problems& problems;
  Outputs& outputs;
  int ticks_with_no_pose = 0;
  bool has_shown_places = false;
};

}  // namespace rumbo::bridge
