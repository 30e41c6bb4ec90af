#pragma once

#include <memory>

#include "client/sdk/endpoint.h"

namespace grpc {
class Channel;
class ClientContext;
}  // namespace grpc

namespace rumbo {

// A connection of its own, which notices a dead link and comes back within about a second.
std::shared_ptr<grpc::Channel> MakeChannel(const Endpoint& endpoint);

// Gives a call the endpoint's token.
void Authorize(const Endpoint& endpoint, grpc::ClientContext& context);

// Adds the server's address to an error that comes from not reaching it.
absl::Status WithAddress(const absl::Status& status, const Endpoint& endpoint);

}  // namespace rumbo
