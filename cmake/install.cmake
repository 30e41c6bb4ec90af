# `cmake --install`, find_package(Rumbo), and the Debian package.
include(CMakePackageConfigHelpers)

set(config_folder ${CMAKE_INSTALL_LIBDIR}/cmake/Rumbo)
foreach(name core api proto client)
  set_target_properties(rumbo_${name} PROPERTIES EXPORT_NAME ${name})
  install(TARGETS rumbo_${name} EXPORT Rumbo INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
endforeach()
install(EXPORT Rumbo NAMESPACE Rumbo:: FILE RumboTargets.cmake DESTINATION ${config_folder})
write_basic_package_version_file(RumboConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/RumboConfig.cmake ${PROJECT_BINARY_DIR}/RumboConfigVersion.cmake DESTINATION ${config_folder})

install(DIRECTORY ${RUMBO_PUBLIC_HEADERS}/ TYPE INCLUDE)
install(DIRECTORY proto/rumbo/v1 DESTINATION ${CMAKE_INSTALL_DATADIR}/rumbo/proto/rumbo)

if(RUMBO_BUILD_PROGRAMS)
  install(TARGETS rumbo rumbo-server)
  install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/rumbo)
  install(FILES README.md DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/rumbo)
endif()

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_NAME rumbo)
set(CPACK_PACKAGE_CONTACT "The Rumbo project")
set(CPACK_PACKAGE_DESCRIPTION "The server, the command line, and the C++ SDK.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# What a program that links the SDK needs to build.
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS
  "libabsl-dev, libeigen3-dev, libgeographiclib-dev, libgrpc++-dev, libhwy-dev, libprotobuf-dev, libssl-dev, pkg-config, protobuf-compiler-grpc, zlib1g-dev")
include(CPack)
