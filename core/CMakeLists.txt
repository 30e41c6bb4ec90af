rumbo_library(rumbo_core .)
add_library(Rumbo::core ALIAS rumbo_core)
target_link_libraries(rumbo_core
  PUBLIC absl::status absl::statusor absl::strings Eigen3::Eigen
  PRIVATE absl::flat_hash_map hwy::hwy $<BUILD_INTERFACE:nanoflann::nanoflann>)
target_include_directories(rumbo_core SYSTEM INTERFACE $<BUILD_INTERFACE:${RUMBO_PUBLIC_HEADERS}>)
