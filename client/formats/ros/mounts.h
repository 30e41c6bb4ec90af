#pragma once

#include "client/formats/ros/choice.h"

namespace rumbo::formats::ros {

// Where `robot` is at its defaults, fills in the mounts that tf gives, or that gravity shows.
absl::Status FindMounts(const Survey& survey, const Sensors& sensors, Robot& robot,
                        const Warn& warn);

}  // namespace rumbo::formats::ros
