#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <string>

#include "proto/types.h"

namespace grpc {
class Channel;
class ClientContext;
}  // namespace grpc

namespace rumbo {

using Duration = std::chrono::nanoseconds;

// The texts of PEM files, not their names.
struct Tls {
  std::string ca;  // Who may vouch for the server. Empty for the system's authorities.
  // For a server that asks callers for a certificate.
  std::string cert;
  std::string key;
};

// How to reach a server.
struct Endpoint {
  std::string address = kDefaultServer;  // HOST:PORT.
  std::string token;
  std::optional<Tls> tls;
};

absl::Status Validate(const Endpoint& endpoint);

// A connection of its own, which notices a dead link and comes back within about a second.
std::shared_ptr<grpc::Channel> MakeChannel(const Endpoint& endpoint);

// Gives a call the endpoint's token.
void Authorize(const Endpoint& endpoint, grpc::ClientContext& context);

// Adds the server's address to an error that comes from not reaching it.
absl::Status WithAddress(const absl::Status& status, const Endpoint& endpoint);

}  // namespace rumbo
