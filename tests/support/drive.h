#pragma once

#include <vector>

#include "core/eval/evaluation.h"
#include "core/localizer.h"
#include "sim/scenario.h"

namespace rumbo::test {

// A scenario's readings in the order of delivery, and the true pose at every step.
struct Recording {
  std::vector<Reading> readings;
  std::vector<TrackPoint> truth;

  Pose2 TruthAt(Stamp stamp) const;
  // Those that were sent in a span of time.
  std::vector<Reading> Between(double from_s, double to_s) const;
  void Remove(ReadingKind kind, Stamp from = 0, Stamp to = 1'000'000 * kSecond);
};

Recording Record(const sim::Scenario& scenario);

// A short drive in the simulated warehouse, which starts and ends at rest.
sim::Scenario ShortDrive(double drive_s = 10, DriveType drive = DriveType::kDifferential,
                         std::uint64_t seed = 1);

// The scenario's map, drawn again with one more box and in another frame.
Map RedrawnMap(sim::Scenario scenario, const Pose2& new_from_old = {});

// A localizer at the scenario's start, on the scenario's map or on none.
Localizer OnMap(const sim::Scenario& scenario, const LocalizerOptions& options = {});
Localizer WithoutMap(const sim::Scenario& scenario, const LocalizerOptions& options = {});

// The last estimate for each stamp.
std::vector<Estimate> Play(Localizer& localizer, const std::vector<Reading>& readings);

// Each estimate in a span of time, beside the truth.
std::vector<PosePair> Compare(const std::vector<Estimate>& estimates, const Recording& recording,
                              Stamp from = 0, Stamp to = 1'000'000 * kSecond);

Evaluation Score(Localizer localizer, const Recording& recording, Stamp from = 0);

}  // namespace rumbo::test
