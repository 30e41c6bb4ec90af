#pragma once

#include <array>
#include <cstddef>

namespace rumbo {

// Why a reading's sender is told something.
enum class NoticeReason {
  kMalformed,
  kBadValue,
  kBadCovariance,
  kUnknownSensor,
  kOverLimit,
  kBadStamp,
  kTooLate,
  kTooEarly,
  kDuplicate,
  kClockJumped,
  kOdometryRebased,
  kMatchFailed,
  kSensorSilent,  // Of another sensor than the reading's.
  kDiagnosis,
  kStateUnreadable,
  kMapUpdated,
};

inline constexpr std::array kNoticeReasonNames = {
    "malformed",     "bad_value",    "bad_covariance",   "unknown_sensor",
    "over_limit",    "bad_stamp",    "too_late",         "too_early",
    "duplicate",     "clock_jumped", "odometry_rebased", "match_failed",
    "sensor_silent", "diagnosis",    "state_unreadable", "map_updated"};
constexpr const char* Name(NoticeReason reason) {
  return kNoticeReasonNames.at(static_cast<std::size_t>(reason));
}

struct Notice {
  NoticeReason reason;
  const char* detail;  // A literal that names the field at fault.

  constexpr bool dropped() const {
    using enum NoticeReason;
    switch (reason) {
      case kMalformed:
      case kBadValue:
      case kBadCovariance:
      case kUnknownSensor:
      case kOverLimit:
      case kBadStamp:
      case kTooLate:
      case kTooEarly:
      case kDuplicate:
        return true;
      case kClockJumped:
      case kOdometryRebased:
      case kMatchFailed:
      case kSensorSilent:
      case kDiagnosis:
      case kStateUnreadable:
      case kMapUpdated:
        return false;
    }
    return false;
  }
};

}  // namespace rumbo
