# The dashboard's files go into the program as they are.
file(GLOB page CONFIGURE_DEPENDS dashboard/page/* http/openapi.json)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${page})
set(PAGE_FILES "")
foreach(path IN LISTS page)
  file(READ ${path} text)
  cmake_path(GET path FILENAME name)
  string(APPEND PAGE_FILES "{\"${name}\", R\"page(${text})page\"},\n")
endforeach()
configure_file(dashboard/page_files.cc.in page_files.cc @ONLY)

rumbo_library(rumbo_server .)
rumbo_compile_together(session fleet metrics)
rumbo_compile_together(maps drafts store)
rumbo_compile_together(services access http dashboard .)
target_sources(rumbo_server PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/page_files.cc)
target_link_libraries(rumbo_server
  PUBLIC rumbo_proto spdlog::spdlog
  PRIVATE rumbo_formats rumbo_mapping gRPC::grpc gRPC::grpc++_reflection nlohmann_json::nlohmann_json OpenSSL::SSL PkgConfig::hiredis
          PkgConfig::httplib PkgConfig::prometheus SQLite::SQLite3 Threads::Threads)

rumbo_program(rumbo-server main.cc rumbo_bridge rumbo_server CLI11::CLI11)
rumbo_optimise(rumbo_server 1)
rumbo_optimise(rumbo-server 0)
