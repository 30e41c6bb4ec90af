#pragma once

#include <functional>
#include <string>

#include "client/cli/backend.h"

namespace rumbo::cli {

// Streams a server's recording through an embedded server, each stretch from the filter's state as
// it was recorded. `watch` sees each reading before it is sent.
absl::Status StreamRecording(const std::string& path, const Backend& backend, ClientOptions options,
                             const std::function<absl::Status(const Reading&)>& watch);

}  // namespace rumbo::cli
