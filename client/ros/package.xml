<?xml version="1.0"?>
<package format="3">
  <name>rumbo_ros</name>
  <version>0.2.0</version>
  <description>Rumbo in place of AMCL. It needs Rumbo's Python SDK, which pip installs.</description>
  <!-- ROS requires an address and a licence. The project has stated neither. -->
  <maintainer email="nobody@example.invalid">The Rumbo project</maintainer>
  <license>Not stated</license>

  <buildtool_depend condition="$ROS_VERSION == 1">catkin</buildtool_depend>

  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>nav_msgs</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>std_srvs</exec_depend>
  <exec_depend>tf2_msgs</exec_depend>
  <exec_depend>tf2_py</exec_depend>
  <exec_depend condition="$ROS_VERSION == 1">rospy</exec_depend>
  <exec_depend condition="$ROS_VERSION != 1">bond</exec_depend>
  <exec_depend condition="$ROS_VERSION != 1">builtin_interfaces</exec_depend>
  <exec_depend condition="$ROS_VERSION != 1">launch</exec_depend>
  <exec_depend condition="$ROS_VERSION != 1">launch_ros</exec_depend>
  <exec_depend condition="$ROS_VERSION != 1">nav2_common</exec_depend>
  <exec_depend condition="$ROS_VERSION != 1">nav2_lifecycle_manager</exec_depend>
  <exec_depend condition="$ROS_VERSION != 1">nav2_map_server</exec_depend>
  <exec_depend condition="$ROS_VERSION != 1">nav2_msgs</exec_depend>
  <exec_depend condition="$ROS_VERSION != 1">rclpy</exec_depend>

  <export>
    <build_type condition="$ROS_VERSION == 1">catkin</build_type>
    <build_type condition="$ROS_VERSION != 1">ament_python</build_type>
  </export>
</package>
