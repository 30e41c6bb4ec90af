#pragma once

#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "core/localizer_state.h"

namespace rumbo {

// What Localizer::Save gave, as a record that every later release reads. It comes back bit for bit,
// so a restored filter gives the same estimates.
std::string EncodeState(const LocalizerState& state);

// DATA_LOSS if the record is corrupt, and FAILED_PRECONDITION if it is from a newer release.
// `is_migrated` tells whether it is from an older one, whose estimates this filter does not repeat
// exactly.
absl::StatusOr<LocalizerState> DecodeState(std::string_view record, bool* is_migrated = nullptr);

}  // namespace rumbo
