#include "tests/support/drive.h"

#include <algorithm>

#include "core/map/prepared_map.h"
#include "sim/warehouse.h"

namespace rumbo::test {

Pose2 Recording::TruthAt(Stamp stamp) const {
  const auto after = std::ranges::lower_bound(truth, stamp, {}, &TrackPoint::stamp);
  if (after == truth.begin() || after == truth.end())
    return (after == truth.end() ? truth.back() : *after).pose;
  const TrackPoint& before = *(after - 1);
  return Interpolate(before.pose, after->pose,
                     ToSeconds(stamp - before.stamp) / ToSeconds(after->stamp - before.stamp));
}

std::vector<Reading> Recording::Between(double from_s, double to_s) const {
  const auto first_at = [this](double time_s) {
    return std::ranges::find_if(
        readings, [time_s](const Reading& one) { return ToSeconds(one.stamp) >= time_s; });
  };
  return {first_at(from_s), first_at(to_s)};
}

void Recording::Remove(ReadingKind kind, Stamp from, Stamp to) {
  std::erase_if(readings, [&](const Reading& reading) {
    return reading.kind() == kind && reading.stamp >= from && reading.stamp < to;
  });
}

Recording Record(const sim::Scenario& scenario) {
  Recording recording;
  for (sim::Run run(scenario); !run.done();) {
    for (Reading& reading : run.Step()) recording.readings.push_back(std::move(reading));
    recording.truth.push_back({run.truth().stamp, run.truth().pose});
  }
  return recording;
}

sim::Scenario ShortDrive(double drive_s, DriveType drive, std::uint64_t seed) {
  sim::Scenario scenario = sim::Warehouse(drive, seed, seed);
  scenario.drive_s = drive_s;
  scenario.rest_after_s = 2;
  return scenario;
}

Map RedrawnMap(sim::Scenario scenario, const Pose2& new_from_old) {
  scenario.world.AddBox({}, 0.5, 0.5);
  scenario.world.Transform(new_from_old);
  scenario.start = new_from_old * scenario.start;
  return scenario.MakeMap();
}

Localizer OnMap(const sim::Scenario& scenario, const LocalizerOptions& options) {
  return {scenario.hardware.described, std::make_shared<PreparedMap>(scenario.MakeMap()),
          scenario.Start(), options};
}

Localizer WithoutMap(const sim::Scenario& scenario, const LocalizerOptions& options) {
  return {scenario.hardware.described, nullptr, scenario.Start(), options};
}

std::vector<Estimate> Play(Localizer& localizer, const std::vector<Reading>& readings) {
  std::vector<Estimate> estimates;
  for (const Reading& reading : readings) {
    localizer.Add(reading);
    const Estimate estimate = localizer.estimate();
    if (!estimates.empty() && estimates.back().stamp == estimate.stamp) estimates.pop_back();
    estimates.push_back(estimate);
  }
  return estimates;
}

std::vector<PosePair> Compare(const std::vector<Estimate>& estimates, const Recording& recording,
                              Stamp from, Stamp to) {
  std::vector<PosePair> pairs;
  for (const Estimate& estimate : estimates) {
    if (estimate.stamp < from || estimate.stamp >= to) continue;
    pairs.push_back({TrackPoint::Of(estimate), recording.TruthAt(estimate.stamp)});
  }
  return pairs;
}

Evaluation Score(Localizer localizer, const Recording& recording, Stamp from) {
  return Evaluate(Compare(Play(localizer, recording.readings), recording, from));
}

}  // namespace rumbo::test
