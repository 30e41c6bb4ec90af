#pragma once

#include <string>
#include <vector>

#include "tests/support/drive.h"

namespace rumbo::test {

// Something wrong with a simulated differential robot, or with its site.
struct Mishap {
  enum Kind {
    kLateScans,
    kLidarClock,
    kRepeatedScans,
    kGyroInDegrees,
    kGyroReversed,
    kGyroStuck,
    kWheelsSwapped,
    kWheelsReversed,
    kWheelStalled,
    kLidarUpsideDown,
    kLidarTurned,
    kCart,
    kNarrowView,
    kNoisyReach,
    kPallets,
    kMovedShelves,
    kKinds,
  };

  Kind kind;
  double onset_s = 0;
  double size = 0.5;  // From 0 to 1, over the range that its kind has.
};

Recording RecordWith(sim::Scenario scenario, const std::vector<Mishap>& mishaps);

// What a localizer claimed on a recording, and what it said was wrong.
struct Claims {
  double total_s = 0;
  double tracking_s = 0;
  double wrong_s = 0;  // Tracking, but over 0.5 m or 20 degrees off.
  std::vector<std::string> noticed;
  std::string diagnosed;  // At the end, as "sensor fault", with commas between several.
};

// Times count from `from`.
Claims ClaimsOf(Localizer localizer, const Recording& recording, Stamp from = 0);

}  // namespace rumbo::test
