#pragma once

#include <memory>

#include "proto/stored/checkpoint.h"

namespace rumbo::stored {

struct Resumed {
  Localizer localizer;
  // Why the filter's state could not be read, if so. The localizer then goes on from the
  // checkpoint's pose and calibration, and its next reading draws a notice.
  absl::Status unreadable;
};

// The filter of a checkpoint of any version. `map` is the one that its config names, or null.
Resumed Resume(const Checkpoint& checkpoint, const std::shared_ptr<const PreparedMap>& map);

}  // namespace rumbo::stored
