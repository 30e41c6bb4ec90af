rumbo_library(rumbo_server .)
target_link_libraries(rumbo_server
  PUBLIC rumbo_proto spdlog::spdlog
  PRIVATE gRPC::grpc++_reflection OpenSSL::SSL PkgConfig::hiredis PkgConfig::httplib
          PkgConfig::prometheus SQLite::SQLite3 Threads::Threads)

rumbo_program(rumbo-server main.cc rumbo_server CLI11::CLI11)
