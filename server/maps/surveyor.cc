#include "server/maps/surveyor.h"

#include <algorithm>
#include <utility>

#include "core/base/status_macros.h"
#include "server/worker_pool.h"

namespace rumbo::server {
namespace {

constexpr const char* kSurveyShelf = "surveys";
constexpr std::size_t kScansInATick = 16;
constexpr double kSurveySavedS = 30;

const Station* StationCalled(const std::string& name, const MapVersion& map) {
  const std::vector<Station>& stations = map.prepared->map.stations;
  const auto found = std::ranges::find(stations, name, &Station::name);
  return found == stations.end() ? nullptr : &*found;
}

}  // namespace

Surveyor::Surveyor(Site& site, std::function<void()> also)
    : site_(site), thread_([this, also = std::move(also)](const std::stop_token& stop) {
        NameThisThread("rumbo-survey", /*niceness=*/15);
        while (SleepUnlessStopped(stop, site_.options.max_sessions > 1 ? 0.5 : 1)) {
          also();
          std::unique_lock lock(mutex_);
          Gather(kScansInATick);
          if (SecondsSince(saved_) < kSurveySavedS) continue;
          saved_ = Clock::now();
          for (const auto& [key, gathered] : std::exchange(gathered_, {}))
            Save(gathered).IgnoreError();
        }
      }) {}

Store::Edit Surveyor::Erased(const std::string& map_id) { return {kSurveyShelf, map_id}; }

void Surveyor::Gather(std::size_t most_scans) {
  std::size_t scans = 0;
  site_.logbooks.TakePages([&](const std::string& robot_id, const Logbook::Page& page) {
    const auto [entry, is_new] = gathered_.try_emplace(page.map.prepared.get());
    if (is_new) entry->second = {page.map, {page.since_unix_s}};
    page.AddTo(entry->second.survey, robot_id);
    scans += page.scans.size();
    return scans < most_scans;
  });
}

void Surveyor::Flush() {
  const std::scoped_lock lock(mutex_);
  Gather(SIZE_MAX);
  for (const auto& [key, gathered] : std::exchange(gathered_, {})) Save(gathered).IgnoreError();
}

// What was measured against walls or stations that have changed since no longer holds.
Survey Surveyor::Carried(Survey survey, const absl::StatusOr<MapVersion>& from,
                         const MapVersion& to) {
  if (from.ok() && from->prepared == to.prepared) return survey;
  const std::optional<Pose2> change =
      from.ok() ? site_.maps.FrameChangeOf(*from, to) : std::nullopt;
  if (!change) return {.since_unix_s = survey.since_unix_s, .status_s = std::move(survey.status_s)};
  survey.Move(*change);
  if (from->prepared->field && to.prepared->field &&
      from->prepared->trusted_grid().cells != to.prepared->trusted_grid().cells)
    survey.samples.clear();
  std::erase_if(survey.arrivals, [&](const Arrival& arrival) {
    const Station* then = StationCalled(arrival.station, *from);
    const Station* now = StationCalled(arrival.station, to);
    return then == nullptr || now == nullptr || then->view != now->view ||
           Distance(*change * then->pose, now->pose) > 1e-4;
  });
  return survey;
}

Survey Surveyor::SurveyIn(const std::string& record, const MapVersion& map) {
  absl::StatusOr<stored::SurveyOfMap> kept = stored::DecodeSurvey(record);
  if (!kept.ok()) return {};
  return Carried(std::move(kept->survey),
                 site_.maps.GetExactly(map.info.map_id, kept->map_version, kept->map_digest), map);
}

absl::Status Surveyor::Save(const Gathered& gathered) {
  const std::string& map_id = gathered.map.info.map_id;
  RUMBO_ASSIGN_OR_RETURN(const MapVersion latest, site_.maps.Get(map_id, 0));
  const Survey fresh = Carried(gathered.survey, gathered.map, latest);
  return site_.store->Update(kSurveyShelf, map_id, [&](const std::string& record) {
    Survey survey = SurveyIn(record, latest);
    survey.Merge(fresh);
    return stored::Encode(
        stored::SurveyOfMap{latest.info.version, latest.info.digest, std::move(survey)});
  });
}

absl::StatusOr<Survey> Surveyor::Of(const MapVersion& map) {
  Flush();
  RUMBO_ASSIGN_OR_RETURN(const Store::Entry entry,
                         site_.store->LoadEntry(kSurveyShelf, map.info.map_id));
  return SurveyIn(entry.record, map);
}

absl::Status Surveyor::Reset(const std::string& map_id, const std::string& caller) {
  RUMBO_RETURN_IF_ERROR(ValidateId("map_id", map_id));
  RUMBO_ASSIGN_OR_RETURN(const MapVersion latest, site_.maps.Get(map_id, 0));
  Flush();
  // The scans are for rehearsals, and no measurement.
  RUMBO_RETURN_IF_ERROR(site_.store->Update(kSurveyShelf, map_id, [&](const std::string& record) {
    return stored::Encode(stored::SurveyOfMap{
        latest.info.version,
        latest.info.digest,
        {.since_unix_s = UnixSeconds(), .scans = SurveyIn(record, latest).scans}});
  }));
  site_.events.AddMapChange(latest.info, caller, "its survey was begun anew");
  return absl::OkStatus();
}

}  // namespace rumbo::server
