file(GLOB schemas CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} rumbo/v1/*.proto rumbo/stored/v1/*.proto)
set(generated)
foreach(schema IN LISTS schemas)
  string(REGEX REPLACE "\\.proto$" "" stem ${CMAKE_CURRENT_BINARY_DIR}/${schema})
  list(APPEND generated ${stem}.pb.h ${stem}.pb.cc)
  if(schema MATCHES "_service")
    list(APPEND generated ${stem}.grpc.pb.h ${stem}.grpc.pb.cc)
  endif()
endforeach()
set(plugin $<TARGET_FILE:gRPC::grpc_cpp_plugin>)
if(CMAKE_CROSSCOMPILING)
  find_program(RUMBO_GRPC_PLUGIN grpc_cpp_plugin REQUIRED)
  set(plugin ${RUMBO_GRPC_PLUGIN})
endif()
add_custom_command(
  OUTPUT ${generated}
  COMMAND protobuf::protoc -I. --cpp_out=${CMAKE_CURRENT_BINARY_DIR}
          --grpc_out=${CMAKE_CURRENT_BINARY_DIR}
          --plugin=protoc-gen-grpc=${plugin} ${schemas}
  DEPENDS ${schemas}
  WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}
  COMMENT "Generating the API's C++ code")
add_custom_target(rumbo_generate DEPENDS ${generated})

add_library(rumbo_api STATIC ${generated})
rumbo_match_dependencies(rumbo_api)
rumbo_optimise(rumbo_api 2)
set(stored ${generated})
list(FILTER stored INCLUDE REGEX "/rumbo/stored/v1/[^/]+$")
set_source_files_properties(${generated} PROPERTIES UNITY_GROUP api)
set_source_files_properties(${stored} PROPERTIES UNITY_GROUP records)
set_target_properties(rumbo_api PROPERTIES UNITY_BUILD ${RUMBO_UNITY_BUILD} UNITY_BUILD_MODE GROUP)
# Each generated file has two private tables of the same names, which get the file's own prefix.
set_target_properties(rumbo_api PROPERTIES UNITY_BUILD_UNIQUE_ID RUMBO_FILE UNITY_BUILD_CODE_BEFORE_INCLUDE "
#include <google/protobuf/generated_message_reflection.h>
#define RUMBO_PASTE(file, name) file##name
#define RUMBO_OWN(file, name) RUMBO_PASTE(file, name)
#define schemas RUMBO_OWN(RUMBO_FILE, _schemas)
#define file_default_instances RUMBO_OWN(RUMBO_FILE, _instances)")
add_dependencies(rumbo_api rumbo_generate)
target_include_directories(rumbo_api SYSTEM PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_BINARY_DIR}>)
target_link_libraries(rumbo_api PUBLIC protobuf::libprotobuf gRPC::grpc++)

rumbo_library(rumbo_proto .)
rumbo_compile_together(stored .)
target_link_libraries(rumbo_proto PUBLIC rumbo_core rumbo_api PRIVATE ZLIB::ZLIB)
rumbo_optimise(rumbo_proto 2)
