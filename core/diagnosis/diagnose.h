#pragma once

#include <cstdint>

#include "absl/functional/function_ref.h"
#include "core/estimator/estimator.h"
#include "core/input/sensor_watch.h"
#include "core/monitor/monitor.h"
#include "core/monitor/sensor_traits.h"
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
  kAskew,
  kLeverArm,
  kHeadingConvention,
  kBiasStepped,
  kRepeatedFixes,
  kFixesDisagree,
  kTurned,
};

struct Finding {
  Source sensor;
  Fault fault;
  double value = 0;  // The offset, ratio or angle that was measured, if any.
  double sigma = 0;
  std::optional<double> second;  // Of a pair of values.
};

// All that a diagnosis is made from. Naming a fault decides nothing.
struct Symptoms {
  const Estimator& estimator;
  const Monitor& monitor;
  const SensorTraits& traits;
  const SensorWatch& watch;
};

// Allocates nothing.
void ForEachFinding(const Symptoms& symptoms, absl::FunctionRef<void(const Finding&)> visit);

// The detail with no figures. It lasts as long as the program.
const char* TextOf(const Finding& finding);
Diagnosis DiagnosisOf(const Finding& finding);

}  // namespace rumbo
