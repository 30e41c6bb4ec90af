#pragma once

#include "server/options.h"

// All that the ROS nodes decide. They only pass messages to and fro; client/ros/src/protocol.h says
// how.
namespace rumbo::bridge {

// Serves the node on this socket until it hangs up, and then ends the process. `options` are those
// of the robot's own server, if it needs one.
[[noreturn]] void ServeNode(int socket, const server::ServerOptions& options);

}  // namespace rumbo::bridge
