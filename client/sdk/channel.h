#pragma once

#include <algorithm>
#include <memory>

#include "client/sdk/endpoint.h"

namespace grpc {
class Channel;
class ClientContext;
}  // namespace grpc

namespace rumbo {

// Callers may say "for ever" with Duration::max(), which would overflow when added to a clock.
inline Duration Bounded(Duration wait) { return std::min<Duration>(wait, std::chrono::years(10)); }

// A connection of its own, which notices a dead link and comes back within about a second.
std::shared_ptr<grpc::Channel> MakeChannel(const Endpoint& endpoint);

// Gives a call the endpoint's token.
void Authorize(const Endpoint& endpoint, grpc::ClientContext& context);

// Adds the server's address to an error that comes from not reaching it.
absl::Status WithAddress(const absl::Status& status, const Endpoint& endpoint);

}  // namespace rumbo
