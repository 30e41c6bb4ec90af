# Gives Rumbo::client, the SDK, and Rumbo::core, the filter by itself.
include(CMakeFindDependencyMacro)
enable_language(C) # For gRPC's own dependencies.
find_dependency(absl)
find_dependency(Eigen3 3.4 NO_MODULE)
find_dependency(hwy)
find_dependency(Protobuf)
find_dependency(gRPC)
find_dependency(ZLIB)
find_dependency(PkgConfig)
pkg_check_modules(geographiclib REQUIRED IMPORTED_TARGET geographiclib)
include(${CMAKE_CURRENT_LIST_DIR}/RumboTargets.cmake)
