#pragma once

#include <optional>

#include "core/types/notice.h"
#include "core/types/readings.h"
#include "core/types/robot.h"

namespace rumbo {

// What is wrong with a reading taken by itself, if anything. The filter relies on these bounds to
// stay finite.
std::optional<Notice> FindDefect(const Reading& reading, const Robot& robot);
std::optional<Notice> FindDefect(const PoseReset& reset);

}  // namespace rumbo
