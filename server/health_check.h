#pragma once

#include "absl/status/status.h"
#include "server/options.h"

namespace rumbo::server {

// Whether the server on this machine that has these options answers. For a container's health
// check.
absl::Status CheckHealth(const ServerOptions& options);

}  // namespace rumbo::server
