<?xml version="1.0"?>
<package format="3">
  <name>rumbo_ros</name>
  <version>0.3.0</version>
  <description>Rumbo in place of AMCL and slam_toolbox. These are the nodes alone, which need rumbo-server on the PATH.</description>
  <!-- ROS requires an address and a licence. The project has stated neither. -->
  <maintainer email="nobody@example.invalid">The Rumbo project</maintainer>
  <license>Not stated</license>

  <buildtool_depend>ros_environment</buildtool_depend>
  <depend>diagnostic_msgs</depend>
  <depend>geometry_msgs</depend>
  <depend>nav_msgs</depend>
  <depend>std_msgs</depend>
  <depend>std_srvs</depend>
  <depend>tf2_msgs</depend>
  <exec_depend>sensor_msgs</exec_depend>

  <buildtool_depend condition="$ROS_VERSION == 1">catkin</buildtool_depend>
  <depend condition="$ROS_VERSION == 1">roscpp</depend>
  <depend condition="$ROS_VERSION == 1">topic_tools</depend>

  <buildtool_depend condition="$ROS_VERSION != 1">ament_cmake</buildtool_depend>
  <depend condition="$ROS_VERSION != 1">bond</depend>
  <depend condition="$ROS_VERSION != 1">nav2_msgs</depend>
  <depend condition="$ROS_VERSION != 1">rclcpp</depend>
  <depend condition="$ROS_VERSION != 1">rclcpp_components</depend>
  <depend condition="$ROS_VERSION != 1">rclcpp_lifecycle</depend>
  <exec_depend condition="$ROS_VERSION != 1">launch</exec_depend>
  <exec_depend condition="$ROS_VERSION != 1">launch_ros</exec_depend>
  <exec_depend condition="$ROS_VERSION != 1">nav2_bringup</exec_depend>
  <exec_depend condition="$ROS_VERSION != 1">nav2_common</exec_depend>
  <exec_depend condition="$ROS_VERSION != 1">nav2_lifecycle_manager</exec_depend>
  <exec_depend condition="$ROS_VERSION != 1">nav2_map_server</exec_depend>
  <exec_depend condition="$ROS_VERSION != 1">ros2launch</exec_depend>

  <export>
    <build_type condition="$ROS_VERSION == 1">catkin</build_type>
    <build_type condition="$ROS_VERSION != 1">ament_cmake</build_type>
  </export>
</package>
