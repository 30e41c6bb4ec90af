#include "client/sdk/endpoint.h"

#include <algorithm>

#include "absl/strings/ascii.h"

namespace rumbo {

absl::Status Validate(const Endpoint& endpoint) {
  if (!std::ranges::all_of(endpoint.token, absl::ascii_isgraph))
    return absl::InvalidArgumentError("a token has only printable ASCII characters, and no spaces");
  if (endpoint.tls && endpoint.tls->cert.empty() != endpoint.tls->key.empty())
    return absl::InvalidArgumentError("a client's certificate and its key go together");
  return absl::OkStatus();
}

}  // namespace rumbo
