#pragma once

#include "client/formats/logs/log.h"

namespace rumbo::formats {

absl::StatusOr<std::unique_ptr<Log>> OpenCarmenLog(const Path& path, Robot& robot,
                                                   const GivenMounts& given, const Warn& warn);

}  // namespace rumbo::formats
