#pragma once

#include <string>
#include <string_view>

#include "client/formats/ros/container.h"

// What a bag must say of the types of message that Rumbo writes, named as "sensor_msgs/LaserScan".
namespace rumbo::formats::ros {

// The type's fields, and then those of each type within it.
std::string DefinitionOf(std::string_view type, Encoding encoding);

// By which ROS 1 tells types apart.
std::string_view Md5Of(std::string_view type);

}  // namespace rumbo::formats::ros
