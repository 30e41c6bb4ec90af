#pragma once

#include <string>
#include <utility>

#include "absl/status/status.h"
#include "absl/status/statusor.h"

namespace rumbo {

// The same code, with words before and after the message.
inline absl::Status Reworded(const absl::Status& status, const std::string& before,
                             const std::string& after = "") {
  return {status.code(), before + std::string(status.message()) + after};
}

}  // namespace rumbo

#define RUMBO_RETURN_IF_ERROR(expression)                               \
  do {                                                                  \
    if (absl::Status rumbo_status = (expression); !rumbo_status.ok()) { \
      return rumbo_status;                                              \
    }                                                                   \
  } while (false)

#define RUMBO_JOIN_TOKENS(a, b) a##b
#define RUMBO_JOIN(a, b) RUMBO_JOIN_TOKENS(a, b)

// NOLINTBEGIN(bugprone-macro-parentheses): `target` may be a declaration.
#define RUMBO_ASSIGN_OR_RETURN(target, expression)        \
  auto RUMBO_JOIN(rumbo_result, __LINE__) = (expression); \
  if (!RUMBO_JOIN(rumbo_result, __LINE__).ok()) {         \
    return RUMBO_JOIN(rumbo_result, __LINE__).status();   \
  }                                                       \
  target = *std::move(RUMBO_JOIN(rumbo_result, __LINE__))
// NOLINTEND(bugprone-macro-parentheses)
