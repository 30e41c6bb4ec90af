<?xml version="1.0"?>
<package format="3">
  <name>rumbo_ros</name>
  <version>0.3.0</version>
  <description>Rumbo in place of AMCL. This is the whole of it for ROS 2: the node and both programs.</description>
  <!-- ROS requires an address and a licence. The project has stated neither. -->
  <maintainer email="nobody@example.invalid">The Rumbo project</maintainer>
  <license>Not stated</license>

  <depend>diagnostic_msgs</depend>
  <depend>geometry_msgs</depend>
  <depend>nav_msgs</depend>
  <depend>std_msgs</depend>
  <depend>std_srvs</depend>
  <depend>tf2_msgs</depend>
  <exec_depend>sensor_msgs</exec_depend>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <depend>bond</depend>
  <depend>nav2_msgs</depend>
  <depend>rclcpp</depend>
  <depend>rclcpp_components</depend>
  <depend>rclcpp_lifecycle</depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>nav2_bringup</exec_depend>
  <exec_depend>nav2_common</exec_depend>
  <exec_depend>nav2_lifecycle_manager</exec_depend>
  <exec_depend>nav2_map_server</exec_depend>
  <exec_depend>ros2launch</exec_depend>

  <!-- rosdep has no keys for Highway, hiredis, prometheus-cpp and stb. docs/ros.md installs them. -->
  <buildtool_depend>pkg-config</buildtool_depend>
  <buildtool_depend>protobuf-compiler-grpc</buildtool_depend>
  <depend>bzip2</depend>
  <depend>cli11</depend>
  <depend>eigen</depend>
  <depend>fmt</depend>
  <depend>geographiclib</depend>
  <depend>libabsl-dev</depend>
  <depend>libceres-dev</depend>
  <depend>libcpp-httplib-dev</depend>
  <depend>libgrpc</depend>
  <depend>liblz4-dev</depend>
  <depend>libnanoflann-dev</depend>
  <depend>libsqlite3-dev</depend>
  <depend>libssl-dev</depend>
  <depend>libzstd-dev</depend>
  <depend>nlohmann-json-dev</depend>
  <depend>protobuf-dev</depend>
  <depend>spdlog</depend>
  <depend>yaml-cpp</depend>
  <depend>zlib</depend>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
