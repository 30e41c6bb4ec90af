find_package(GTest REQUIRED)
find_package(benchmark REQUIRED)
include(GoogleTest)

rumbo_library(rumbo_test_support support)
target_link_libraries(rumbo_test_support PUBLIC rumbo_core GTest::gtest)

# One program of all tests in the folders given.
function(rumbo_tests target)
  cmake_parse_arguments(PARSE_ARGV 1 ARG "" "" "FOLDERS;LIBRARIES")
  list(TRANSFORM ARG_FOLDERS APPEND /*.cc)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${ARG_FOLDERS})
  rumbo_program(${target} "${sources}" rumbo_test_support GTest::gtest_main ${ARG_LIBRARIES})
  # The code under test is optimised in full. The tests themselves only need to compile fast.
  target_compile_options(${target} PRIVATE -O0)
  gtest_discover_tests(${target} DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES DISCOVERY_TIMEOUT 60
    PROPERTIES TIMEOUT 1200 LABELS ${target})
endfunction()

rumbo_tests(rumbo-core-tests FOLDERS core LIBRARIES hwy::hwy)
rumbo_tests(rumbo-tests FOLDERS proto server client end_to_end LIBRARIES
  rumbo_client rumbo_formats rumbo_server nlohmann_json::nlohmann_json PkgConfig::httplib yaml-cpp ZLIB::ZLIB)
target_compile_definitions(rumbo-tests PRIVATE 
  RUMBO_BIN="${CMAKE_RUNTIME_OUTPUT_DIRECTORY}" RUMBO_SOURCE="${PROJECT_SOURCE_DIR}")
add_dependencies(rumbo-tests rumbo rumbo-server rumbo-example-robot)

file(GLOB benchmarks CONFIGURE_DEPENDS bench/*.cc)
rumbo_program(rumbo-bench "${benchmarks}" rumbo_test_support benchmark::benchmark_main)
