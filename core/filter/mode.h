#pragma once

#include "core/types/estimate.h"

namespace rumbo {

// What the filter is doing. docs/equations.md has the table of transitions.
enum class Mode {
  kSearching,      // It has never had a pose, or was given only a region.
  kLost,           // It had one, and searches again.
  kDeadReckoning,  // It has a pose that the map does not confirm.
  kTracking,       // The map confirms the pose.
  kVerifying,      // The map still does, but a relocalization check runs.
  kSuspect,        // The map does not, and a relocalization check runs.
};

enum class Event {
  kRegionGiven,
  kPoseGiven,
  kPoseFound,
  kConfirmed,
  kUnconfirmed,
  kCheckBegun,
  kCheckEnded,  // With no better pose.
  kContradicted,
};

constexpr bool IsSearching(Mode mode) { return mode == Mode::kSearching || mode == Mode::kLost; }
constexpr bool IsChecking(Mode mode) { return mode == Mode::kVerifying || mode == Mode::kSuspect; }

constexpr TrackingStatus StatusOf(Mode mode) {
  switch (mode) {
    case Mode::kSearching:
      return TrackingStatus::kSearching;
    case Mode::kLost:
      return TrackingStatus::kLost;
    case Mode::kTracking:
    case Mode::kVerifying:
      return TrackingStatus::kTracking;
    case Mode::kDeadReckoning:
    case Mode::kSuspect:
      return TrackingStatus::kDeadReckoning;
  }
  return TrackingStatus::kLost;
}

// An event that does not apply leaves the mode as it is.
constexpr Mode After(Mode mode, Event event) {
  using enum Mode;
  const auto from = [mode](Mode one, Mode to_one, Mode other, Mode to_other) {
    return mode == one ? to_one : mode == other ? to_other : mode;
  };
  switch (event) {
    case Event::kRegionGiven:
      return kSearching;
    case Event::kPoseGiven:
      return kDeadReckoning;
    case Event::kPoseFound:
      return IsSearching(mode) ? kDeadReckoning : mode;
    case Event::kConfirmed:
      return from(kDeadReckoning, kTracking, kSuspect, kVerifying);
    case Event::kUnconfirmed:
      return from(kTracking, kDeadReckoning, kVerifying, kSuspect);
    case Event::kCheckBegun:
      return from(kTracking, kVerifying, kDeadReckoning, kSuspect);
    case Event::kCheckEnded:
      return from(kVerifying, kTracking, kSuspect, kDeadReckoning);
    case Event::kContradicted:
      return IsSearching(mode) ? mode : kLost;
  }
  return mode;
}

}  // namespace rumbo
