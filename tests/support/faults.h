#pragma once

#include <array>
#include <vector>

#include "core/types/source.h"
#include "tests/support/drive.h"

namespace rumbo::test {

// Something wrong with one sensor of a simulated differential robot, or with its site.
struct Mishap {
  enum Kind {
    // Of any sensor's stream of readings.
    kSilent,
    kFrozen,
    kRepeated,
    kLate,
    kOtherClock,
    // Of any sensor's values.
    kScaled,
    kReversed,
    kStepped,
    kDrifting,
    kNoisy,
    // More of both, which had no part in the monitor's design.
    kPatchy,
    kInBursts,
    kEarly,
    kEchoed,
    kSpiky,
    kSaturated,
    kCoarse,
    kSwaying,
    // Of the gyro, of the wheels, and of a lidar.
    kInDegrees,
    kSwapped,
    kOneStalled,
    kTurned,
    kCart,
    kNarrowView,
    kHalfBlind,
    kNoisyReach,
    // Of the site, whatever the source.
    kPallets,
    kMovedShelves,
    kCarried,
    kKinds,
  };
  static constexpr std::array<const char*, kKinds> kNames = {"silent",
                                                             "frozen",
                                                             "repeated",
                                                             "late",
                                                             "on another clock",
                                                             "scaled",
                                                             "reversed",
                                                             "stepped",
                                                             "drifting",
                                                             "noisy",
                                                             "patchy",
                                                             "in bursts",
                                                             "early",
                                                             "echoed",
                                                             "spiky",
                                                             "saturated",
                                                             "coarse",
                                                             "swaying",
                                                             "in degrees",
                                                             "swapped",
                                                             "stalled on one side",
                                                             "turned",
                                                             "behind a cart",
                                                             "narrow",
                                                             "half blind",
                                                             "noisy at its reach",
                                                             "among pallets",
                                                             "among moved shelves",
                                                             "carried"};

  static bool Befalls(Kind kind, Source source);

  Source source;
  Kind kind;
  double onset_s = 0;
  double size = 0.5;  // From 0 to 1, over the range that its kind has.
  double duration_s = 1e6;
  double sign = 1;
};

Recording RecordWith(sim::Scenario scenario, const std::vector<Mishap>& mishaps);

}  // namespace rumbo::test
