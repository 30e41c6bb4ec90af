#pragma once

#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "core/localizer_state.h"

namespace rumbo::stored {

// Bit for bit, so that a restored filter gives the same estimates.
std::string EncodeFilter(LocalizerState state);
absl::StatusOr<LocalizerState> DecodeFilter(std::string_view bytes);

}  // namespace rumbo::stored
