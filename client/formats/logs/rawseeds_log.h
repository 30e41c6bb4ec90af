#pragma once

#include <array>

#include "client/formats/logs/log.h"

namespace rumbo::formats {

inline constexpr std::array kRawseedsFiles = {"SICK_FRONT.csv", "ODOMETRY_XYT.csv",
                                              "IMU_STRETCHED.csv"};

// Written from second-hand descriptions of the columns, and not checked against real files.
bool IsRawseedsFolder(const Path& path);
absl::StatusOr<std::unique_ptr<Log>> OpenRawseedsLog(const Path& folder, Robot& robot,
                                                     const GivenMounts& given, const Warn& warn);

}  // namespace rumbo::formats
