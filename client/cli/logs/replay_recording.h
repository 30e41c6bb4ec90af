#pragma once

#include <string>

#include "absl/status/status.h"

namespace rumbo::cli {

// Runs a server's recording through an embedded server, from the state that the filter had then.
// `out` may be empty.
absl::Status ReplayRecording(const std::string& path, const std::string& out);

}  // namespace rumbo::cli
