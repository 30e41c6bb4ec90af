# For a build of another type, as in a project that fetches this one. Debian's gRPC and protobuf are
# built with NDEBUG, and their layouts depend on it. Eigen is very slow unless optimised.
function(rumbo_match_dependencies target)
  if(NOT CMAKE_BUILD_TYPE MATCHES Rel)
    target_compile_definitions(${target} PRIVATE NDEBUG)
  endif()
  if(NOT CMAKE_BUILD_TYPE)
    target_compile_options(${target} PRIVATE -O2)
  endif()
endfunction()

# Only the filter gains from -O3. Less takes far less time to compile.
function(rumbo_optimise target level)
  if(CMAKE_BUILD_TYPE STREQUAL Release AND CMAKE_CXX_FLAGS_RELEASE MATCHES -O3)
    target_compile_options(${target} PRIVATE -O${level})
  endif()
endfunction()

# The settings that every target of the project's own code shares.
function(rumbo_configure target)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR})
  target_compile_definitions(${target} PRIVATE RUMBO_VERSION="${PROJECT_VERSION}")
  target_compile_options(${target} PRIVATE
    -Wall -Wextra -Wpedantic -Wshadow -Wno-missing-field-initializers
    $<$<BOOL:${RUMBO_WARNINGS_AS_ERRORS}>:-Werror>
    # Fused multiply-adds would make estimates depend on the processor.
    -ffp-contract=off -fno-math-errno)
  rumbo_match_dependencies(${target})
endfunction()

# Most of a file's time goes to its headers, so each folder is compiled as one. Names in unnamed
# namespaces must therefore differ within a folder. Highway's kernels include themselves, and stay apart.
function(rumbo_compile_by_folder target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${RUMBO_UNITY_BUILD} UNITY_BUILD_MODE GROUP)
  get_target_property(sources ${target} SOURCES)
  list(FILTER sources EXCLUDE REGEX "_kernel\\.cc$")
  foreach(source IN LISTS sources)
    cmake_path(NORMAL_PATH source)
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(GET folder FILENAME name)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${name})
  endforeach()
endfunction()

# Compiles these folders as one unit, so that they read their headers only once.
function(rumbo_compile_together)
  list(TRANSFORM ARGN APPEND /*.cc OUTPUT_VARIABLE patterns)
  file(GLOB sources ${patterns})
  list(FILTER sources EXCLUDE REGEX "_kernel\\.cc$")
  string(MAKE_C_IDENTIFIER with_${ARGV0} name)
  set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${name})
endfunction()

# A library of all sources in the given folders, which are searched recursively, EXCEPT some.
function(rumbo_library target)
  cmake_parse_arguments(PARSE_ARGV 1 ARG "" "" EXCEPT)
  list(TRANSFORM ARG_UNPARSED_ARGUMENTS APPEND /*.cc OUTPUT_VARIABLE patterns)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${patterns})
  foreach(folder IN LISTS ARG_EXCEPT)
    list(FILTER sources EXCLUDE REGEX "/${folder}/[^/]+$")
  endforeach()
  list(FILTER sources EXCLUDE REGEX "/main\\.cc$")
  add_library(${target} STATIC ${sources})
  target_compile_features(${target} PUBLIC cxx_std_20)
  rumbo_compile_by_folder(${target})
  rumbo_configure(${target})
endfunction()

function(rumbo_program target source)
  add_executable(${target} ${source})
  target_link_libraries(${target} PRIVATE ${ARGN})
  rumbo_configure(${target})
endfunction()
