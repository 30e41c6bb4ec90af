#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <string>

#include "proto/types.h"

namespace grpc {
class Channel;
}  // namespace grpc

namespace rumbo {

using Duration = std::chrono::nanoseconds;

// The texts of PEM files, not their names.
struct Tls {
  // The authorities that may sign the server's certificate. Empty for the system's.
  std::string ca;
  // For a server that asks callers for a certificate.
  std::string cert;
  std::string key;
};

// How to reach a server.
struct Endpoint {
  std::string address = kDefaultServer;  // HOST:PORT.
  std::string token;
  std::optional<Tls> tls;
  // For a server in this process. If it is set, it takes the network's place.
  std::shared_ptr<grpc::Channel> channel;
};

absl::Status Validate(const Endpoint& endpoint);

}  // namespace rumbo
