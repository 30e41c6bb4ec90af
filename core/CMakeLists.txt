set(offline calibration mapping)
rumbo_library(rumbo_core . EXCEPT ${offline} live)
rumbo_compile_together(control eval fixes geometry input map motion motion/drives types)
rumbo_compile_together(scan grid landmarks search)
rumbo_compile_together(estimator icp)
rumbo_compile_together(monitor diagnosis filter .)
add_library(Rumbo::core ALIAS rumbo_core)
target_link_libraries(rumbo_core
  PUBLIC absl::status absl::statusor absl::strings Eigen3::Eigen
  PRIVATE absl::flat_hash_map hwy::hwy PkgConfig::geographiclib $<BUILD_INTERFACE:nanoflann::nanoflann>)
# The kernels keep their sums in a fixed number of lanes, which SVE's vectors do not have. SSSE3 is too rare to compile for.
target_compile_definitions(rumbo_core PRIVATE "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128)")
target_include_directories(rumbo_core SYSTEM INTERFACE $<BUILD_INTERFACE:${RUMBO_PUBLIC_HEADERS}>)
# GCC would copy the filter's state with `rep movs`, which is slow on many processors.
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64)
  target_compile_options(rumbo_core PRIVATE -mstringop-strategy=libcall)
endif()

# Apart, so that the SDK does not need the solver.
if(RUMBO_BUILD_PROGRAMS OR RUMBO_BUILD_TESTS)
  rumbo_library(rumbo_mapping ${offline})
  rumbo_compile_together(mapping mapping/live calibration)
  rumbo_optimise(rumbo_mapping 2)
  target_link_libraries(rumbo_mapping PUBLIC rumbo_core PRIVATE absl::flat_hash_map Ceres::ceres)
endif()
