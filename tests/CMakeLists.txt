find_package(GTest REQUIRED)
find_package(benchmark REQUIRED)
include(GoogleTest)

rumbo_library(rumbo_test_support support)
target_link_libraries(rumbo_test_support PUBLIC rumbo_mapping rumbo_sim GTest::gtest)
target_compile_definitions(rumbo_test_support PRIVATE RUMBO_SOURCE="${PROJECT_SOURCE_DIR}")

# One program of all tests in the folders given.
function(rumbo_tests target)
  cmake_parse_arguments(PARSE_ARGV 1 ARG "" "" "FOLDERS;LIBRARIES")
  list(TRANSFORM ARG_FOLDERS APPEND /*.cc)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${ARG_FOLDERS})
  rumbo_program(${target} "${sources}" rumbo_test_support GTest::gtest_main ${ARG_LIBRARIES})
  rumbo_compile_by_folder(${target})
  # The code under test is optimised in full. The tests themselves only need to compile fast.
  target_compile_options(${target} PRIVATE -O0)
  gtest_discover_tests(${target} DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES DISCOVERY_TIMEOUT 60
    PROPERTIES TIMEOUT 1200 LABELS ${target})
endfunction()

rumbo_tests(rumbo-core-tests FOLDERS core LIBRARIES hwy::hwy)
# What the fuzzers share with the tests. Only `./run fuzz` builds the fuzzers themselves.
rumbo_library(rumbo_fuzz_targets fuzz)
target_compile_options(rumbo_fuzz_targets PRIVATE -O0)
target_link_libraries(rumbo_fuzz_targets PUBLIC
  rumbo_formats rumbo_server rumbo_test_support BZip2::BZip2 PkgConfig::lz4 PkgConfig::zstd SQLite::SQLite3)
rumbo_program(rumbo-fuzz fuzz/main.cc rumbo_fuzz_targets -fsanitize=fuzzer)
set_target_properties(rumbo-fuzz PROPERTIES EXCLUDE_FROM_ALL ON)

rumbo_tests(rumbo-tests FOLDERS proto server client end_to_end compatibility LIBRARIES
  rumbo_client rumbo_fuzz_targets fmt::fmt nlohmann_json::nlohmann_json PkgConfig::httplib yaml-cpp ZLIB::ZLIB)
target_compile_definitions(rumbo-tests PRIVATE RUMBO_BIN="${CMAKE_RUNTIME_OUTPUT_DIRECTORY}")
add_dependencies(rumbo-tests rumbo rumbo-server rumbo-example-robot)

file(GLOB benchmarks CONFIGURE_DEPENDS bench/*.cc)
rumbo_program(rumbo-bench "${benchmarks}" rumbo_test_support benchmark::benchmark_main)
rumbo_program(rumbo-echo bench/echo/main.cc rumbo_server)

# The tests build it with catkin. This is for the linters.
add_library(rumbo_ros1_node OBJECT EXCLUDE_FROM_ALL
  ../client/ros/src/child.cc ../client/ros/src/relay.cc ../client/ros/src/ros1_node.cc)
rumbo_configure(rumbo_ros1_node)

# The tests build it against an installed Rumbo. This is for the linters.
rumbo_program(my-robot packaging/my_robot.cc Rumbo::client)
set_target_properties(my-robot PROPERTIES EXCLUDE_FROM_ALL ON)
