rumbo_library(rumbo_client sdk)
add_library(Rumbo::client ALIAS rumbo_client)
target_link_libraries(rumbo_client PUBLIC rumbo_proto)
rumbo_optimise(rumbo_client 1)
if(NOT RUMBO_BUILD_PROGRAMS)
  return()
endif()

rumbo_library(rumbo_formats formats)
rumbo_compile_together(formats formats/maps formats/report formats/text formats/ros/writing)
rumbo_compile_together(formats/ros formats/ros/sensors formats/logs)
target_link_libraries(rumbo_formats
  PUBLIC rumbo_proto
  PRIVATE absl::str_format absl::time fmt::fmt PkgConfig::stb yaml-cpp SQLite::SQLite3
          BZip2::BZip2 PkgConfig::lz4 PkgConfig::zstd ZLIB::ZLIB)

rumbo_library(rumbo_bridge bridge)
target_link_libraries(rumbo_bridge PRIVATE rumbo_client rumbo_formats rumbo_server fmt::fmt)
rumbo_optimise(rumbo_bridge 1)

rumbo_library(rumbo_cli cli)
rumbo_compile_together(cli cli/logs cli/simulation)
rumbo_compile_together(cli/fleet cli/commissioning)
target_link_libraries(rumbo_cli PRIVATE
  rumbo_client rumbo_formats rumbo_mapping rumbo_server rumbo_sim CLI11::CLI11 fmt::fmt nlohmann_json::nlohmann_json ZLIB::ZLIB)

rumbo_program(rumbo cli/main.cc rumbo_cli rumbo_client)
rumbo_program(rumbo-example-robot examples/robot.cc Rumbo::client)
rumbo_optimise(rumbo_formats 2)
rumbo_optimise(rumbo_cli g)
