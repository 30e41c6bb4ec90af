# A user's project. It finds an installed Rumbo, or with -DRUMBO_GIT=URL fetches one.
cmake_minimum_required(VERSION 3.25)
project(MyRobot LANGUAGES CXX)

if(RUMBO_GIT)
  include(FetchContent)
  FetchContent_Declare(Rumbo GIT_REPOSITORY ${RUMBO_GIT} GIT_TAG origin/HEAD)
  FetchContent_MakeAvailable(Rumbo)
else()
  find_package(Rumbo 0.1 REQUIRED)
endif()

add_executable(my-robot my_robot.cc)
target_link_libraries(my-robot PRIVATE Rumbo::client Rumbo::core)

# Its own headers may have the names of Rumbo's.
file(WRITE ${PROJECT_BINARY_DIR}/own/core/robot.h "#error Rumbo included this project's core/robot.h\n")
target_include_directories(my-robot PRIVATE ${PROJECT_BINARY_DIR}/own)
