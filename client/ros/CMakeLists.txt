# For catkin. colcon and pip use setup.py.
cmake_minimum_required(VERSION 3.10)
project(rumbo_ros NONE)

find_package(catkin REQUIRED)
catkin_python_setup()
catkin_package()

catkin_install_python(PROGRAMS scripts/amcl DESTINATION ${CATKIN_PACKAGE_BIN_DESTINATION})
install(FILES launch/amcl.launch DESTINATION ${CATKIN_PACKAGE_SHARE_DESTINATION}/launch)
