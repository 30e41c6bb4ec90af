#pragma once

#include <array>
#include <cstddef>

namespace rumbo {

// Why a reading's sender is told something.
enum class NoticeReason {
  // The reading was dropped.
  kMalformed,
  kBadValue,
  kBadCovariance,
  kUnknownSensor,
  kOverLimit,
  kBadStamp,
  kTooLate,
  kTooEarly,
  kDuplicate,
  // The reading was applied.
  kClockJumped,
  kOdometryRebased,
  kMatchFailed,
  kSensorSilent,  // Of another sensor than the reading's.
};

inline constexpr std::array kNoticeReasonNames = {
    "malformed",        "bad_value",    "bad_covariance", "unknown_sensor", "over_limit",
    "bad_stamp",        "too_late",     "too_early",      "duplicate",      "clock_jumped",
    "odometry_rebased", "match_failed", "sensor_silent"};
constexpr const char* Name(NoticeReason reason) {
  return kNoticeReasonNames.at(static_cast<std::size_t>(reason));
}

struct Notice {
  NoticeReason reason;
  const char* detail;  // A literal that names the field at fault.

  constexpr bool dropped() const { return reason < NoticeReason::kClockJumped; }
};

}  // namespace rumbo
