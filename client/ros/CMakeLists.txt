# The nodes need nothing but ROS, so this folder also builds by itself, in catkin or colcon.
cmake_minimum_required(VERSION 3.16)
project(rumbo_ros CXX)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
find_package(Threads REQUIRED)
set(relay src/child.cc src/relay.cc)

if("$ENV{ROS_VERSION}" STREQUAL 1)
  find_package(catkin REQUIRED COMPONENTS
    diagnostic_msgs geometry_msgs nav_msgs roscpp std_msgs std_srvs tf2_msgs topic_tools)
  catkin_package()
  # AMCL's own package may be in the workspace, with a target of that name.
  add_executable(rumbo_ros_amcl ${relay} src/ros1_node.cc)
  set_target_properties(rumbo_ros_amcl PROPERTIES OUTPUT_NAME amcl)
  target_compile_features(rumbo_ros_amcl PRIVATE cxx_std_17)
  target_include_directories(rumbo_ros_amcl SYSTEM PRIVATE ${catkin_INCLUDE_DIRS})
  target_link_libraries(rumbo_ros_amcl PRIVATE ${catkin_LIBRARIES} Threads::Threads)
  install(TARGETS rumbo_ros_amcl DESTINATION ${CATKIN_PACKAGE_BIN_DESTINATION})
  install(FILES launch/amcl.launch DESTINATION ${CATKIN_PACKAGE_SHARE_DESTINATION}/launch)
  return()
endif()

foreach(package ament_cmake bond nav_msgs nav2_msgs rclcpp rclcpp_components rclcpp_lifecycle std_srvs)
  find_package(${package} REQUIRED)
endforeach()
add_library(rumbo_ros SHARED ${relay} src/ros2_amcl.cc src/ros2_node.cc src/ros2_slam.cc src/ros2_topics.cc)
target_compile_features(rumbo_ros PRIVATE cxx_std_17)
target_compile_options(rumbo_ros PRIVATE -Wall -Wextra $<$<BOOL:${RUMBO_WARNINGS_AS_ERRORS}>:-Werror>)
target_link_libraries(rumbo_ros PRIVATE rclcpp::rclcpp rclcpp_components::component rclcpp_lifecycle::rclcpp_lifecycle
  ${bond_TARGETS} ${nav_msgs_TARGETS} ${nav2_msgs_TARGETS} ${std_srvs_TARGETS} ${CMAKE_DL_LIBS} Threads::Threads)
find_package(slam_toolbox QUIET)
if(slam_toolbox_FOUND)
  target_compile_definitions(rumbo_ros PRIVATE RUMBO_HAS_SLAM_TOOLBOX)
  target_link_libraries(rumbo_ros PRIVATE slam_toolbox::slam_toolbox__rosidl_typesupport_cpp)
endif()
# Where a component's program can have the executor of events, that takes less CPU.
file(READ ${rclcpp_components_NODE_TEMPLATE} node_main)
if(node_main MATCHES "experimental::executors")
  set(of_events EXECUTOR EventsExecutor)
endif()
rclcpp_components_register_node(rumbo_ros PLUGIN rumbo_ros::Amcl EXECUTABLE amcl ${of_events})
rclcpp_components_register_node(rumbo_ros PLUGIN rumbo_ros::Slam EXECUTABLE slam_toolbox ${of_events})
install(TARGETS rumbo_ros LIBRARY DESTINATION lib)
install(FILES launch/bringup_launch.py launch/localization_launch.py launch/online_async_launch.py
  DESTINATION share/rumbo_ros/launch)
install(FILES launch/online_async_launch.py DESTINATION share/rumbo_ros/launch RENAME online_sync_launch.py)

# A prefix of its own, in which the package nav2_amcl is this node.
set(as_amcl share/rumbo_ros/as_amcl)
set(index ${CMAKE_CURRENT_BINARY_DIR}/as_amcl/share/ament_index/resource_index)
file(WRITE ${index}/packages/nav2_amcl "")
file(WRITE ${index}/rclcpp_components/nav2_amcl "nav2_amcl::AmclNode;../../../lib/librumbo_ros.so\n")
install(DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/as_amcl/ DESTINATION ${as_amcl})
install(TARGETS amcl DESTINATION ${as_amcl}/lib/nav2_amcl)

# And one in which the package slam_toolbox has nothing but the launch file that Nav2 includes.
set(as_slam share/rumbo_ros/as_slam_toolbox)
install(FILES ${index}/packages/nav2_amcl DESTINATION ${as_slam}/share/ament_index/resource_index/packages
  RENAME slam_toolbox)
install(FILES launch/online_async_launch.py DESTINATION ${as_slam}/share/slam_toolbox/launch
  RENAME online_sync_launch.py)

ament_package()
