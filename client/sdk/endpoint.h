#pragma once

#include <chrono>
#include <memory>
#include <string>

#include "proto/types.h"

namespace grpc {
class Channel;
}

namespace rumbo {

using Duration = std::chrono::nanoseconds;

// How to reach a server.
struct Endpoint {
  std::string address = kDefaultServer;  // HOST:PORT.
};

// A connection of its own, which notices a dead link and comes back within about a second.
std::shared_ptr<grpc::Channel> MakeChannel(const Endpoint& endpoint);

// Adds the server's address to an error that comes from not reaching it.
absl::Status WithAddress(const absl::Status& status, const Endpoint& endpoint);

}  // namespace rumbo
