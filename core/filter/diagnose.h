#pragma once

#include <cstdint>

#include "absl/functional/function_ref.h"
#include "core/filter/tracker_state.h"
#include "core/input/sensor_watch.h"
#include "core/types/diagnosis.h"

// The one place where what the stages have found becomes words for people.
namespace rumbo {

// Their numbers are stored, as bits of what has been reported.
enum class Fault {
  kOffMap,
  kLateStamps,
  kOtherClock,
  kRepeatedScans,
  kSelfReturns,
  kGyroInDegrees,
  kGyroReversed,
  kWheelsSwapped,
  kWheelsReversed,
  kUpsideDown,
  kDisagrees,
  kWheelsOrGyro,
  kSwappedOrUpsideDown,
  kTurnedOrReversed,
  kMountInDoubt,
};

struct Finding {
  std::size_t sensor;  // As in SensorWatch.
  Fault fault;
  double value = 0;  // The offset, ratio or angle that was measured, if any.
  double sigma = 0;
};

// Allocates nothing.
void ForEachFinding(const TrackerState& state, const SensorWatch& watch,
                    absl::FunctionRef<void(const Finding&)> visit);

// The detail with no figures. It lasts as long as the program.
const char* TextOf(const Finding& finding);
Diagnosis DiagnosisOf(const Finding& finding);

}  // namespace rumbo
