#include "server/sessions/map_updates.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"
#include "core/grid/beam_tally.h"
#include "core/map/prepared_map.h"
#include "proto/stored/changes_record.h"
#include "server/sessions/map_uploads.h"
#include "server/sessions/worker_pool.h"

namespace rumbo::server {
namespace {

constexpr double kLongestTracePeriodS = 1;
constexpr double kPeriodsInAnAge = 10;
constexpr double kShortestPeriodS = 0.05;
constexpr double kLongestPeriodS = 30;
constexpr std::size_t kMostTallyBytes = 64 * kMebibyte;
// A large fleet sees each place often enough with fewer scans from each robot.
constexpr std::size_t kRobotsForAScan = 6;
constexpr std::size_t kFewestScansATick = 8;
constexpr int kSaveAttempts = 5;
constexpr double kStandingMPerS = 0.05;

// Evidence of another version, or that cannot be read, is gathered anew.
ChangeEvidence EvidenceIn(const std::string& record, const MapVersion& map) {
  absl::StatusOr<stored::MapChanges> changes = stored::DecodeMapChanges(record);
  if (!changes.ok() || changes->map_version != map.info.version) return {};
  auto& cells = changes->evidence.cells;
  cells.erase(cells.lower_bound(map.info.grid->size()), cells.end());
  return std::move(changes->evidence);
}

}  // namespace

struct MapUpdates::Period {
  MapVersion map;
  BeamTally tally;
};

MapUpdates::MapUpdates(Site& site, Fleet& fleet) : site_(site), fleet_(fleet) {
  if (site.options.map_updates)
    thread_ = std::jthread([this](const std::stop_token& stop) { Run(stop); });
}

void MapUpdates::Run(const std::stop_token& stop) {
  NameThisThread("rumbo-changes", /*niceness=*/15);
  const double period_s = std::clamp(site_.options.map_change_age_s / kPeriodsInAnAge,
                                     kShortestPeriodS, kLongestPeriodS);
  Periods periods;
  for (Clock::time_point saved = Clock::now();
       SleepUnlessStopped(stop, std::min(period_s, kLongestTracePeriodS));) {
    if (Trace(periods) < kMostTallyBytes && SecondsSince(saved) < period_s) continue;
    saved = Clock::now();
    // What cannot be saved will be seen again.
    for (const auto& [key, period] : std::exchange(periods, {})) Save(period).IgnoreError();
  }
}

std::size_t MapUpdates::Trace(Periods& periods) {
  std::size_t bytes = 0;
  for (const auto& [key, period] : periods) bytes += period.tally.bytes();
  std::vector<std::shared_ptr<Session>> sessions = site_.sessions.List();
  std::ranges::shuffle(sessions, random_);
  std::size_t scans_left = std::max(kFewestScansATick, sessions.size() / kRobotsForAScan);
  for (const std::shared_ptr<Session>& session : sessions) {
    // Those that are passed over keep their scans for the next time.
    if (bytes >= kMostTallyBytes || scans_left == 0) break;
    const std::unique_ptr<Session::Witness> witness = session->TakeWitness();
    if (!witness) continue;
    --scans_left;
    const MapInfo& info = witness->map.info;
    const std::pair key(witness->map.prepared.get(), info.version);
    BeamTally& tally =
        periods.try_emplace(key, Period{witness->map, BeamTally(*info.grid)}).first->second.tally;
    const std::size_t before = tally.bytes();
    TraceScan(witness->placed.scan, witness->lidar, witness->placed.estimate, tally);
    bytes += tally.bytes() - before;
  }
  return bytes;
}

absl::Status MapUpdates::Save(const Period& period) {
  const MapInfo& info = period.map.info;
  for (int attempt = 0; attempt < kSaveAttempts; ++attempt) {
    RUMBO_ASSIGN_OR_RETURN(Store::Changes changes, site_.store->LoadMapChanges(info.map_id));
    RUMBO_ASSIGN_OR_RETURN(const MapVersion latest, site_.maps.Get(info.map_id, 0, [] {}));
    if (latest.info.version != info.version || latest.prepared != period.map.prepared) break;
    ChangeEvidence evidence = EvidenceIn(changes.record, period.map);
    evidence.Add(period.tally, *period.map.prepared->map.grid,
                 static_cast<std::uint32_t>(UnixSeconds()));
    changes.record = stored::EncodeMapChanges({info.version, std::move(evidence)});
    RUMBO_ASSIGN_OR_RETURN(const bool held, site_.store->SaveMapChanges(info.map_id, changes));
    if (held) break;
  }
  return absl::OkStatus();
}

absl::StatusOr<MapUpdates::Proposal> MapUpdates::Propose(const std::string& map_id) {
  RUMBO_RETURN_IF_ERROR(ValidateId("map_id", map_id));
  RUMBO_ASSIGN_OR_RETURN(const MapVersion latest, site_.maps.Get(map_id, 0));
  Proposal proposal = {latest.info};
  if (!latest.info.grid) return proposal;
  RUMBO_ASSIGN_OR_RETURN(const Store::Changes changes, site_.store->LoadMapChanges(map_id));
  const ChangeEvidence evidence = EvidenceIn(changes.record, latest);
  if (evidence.cells.empty()) return proposal;
  std::vector<Point2> parked;
  for (const SessionInfo& robot : fleet_.Survey()) {
    const Estimate& last = robot.estimate;
    if (robot.map_id == map_id && HasPose(last.status) &&
        (!robot.connected || Norm(last.velocity.x, last.velocity.y) < kStandingMPerS))
      parked.push_back({last.map_from_robot.x, last.map_from_robot.y});
  }
  proposal.map = latest.prepared->map;
  OccupancyGrid& grid = *proposal.map.grid;
  proposal.places = PlacesOf(evidence.Apply(site_.options.map_change_age_s, parked, grid), grid);
  proposal.map.faces = CurrentFaces(proposal.map.faces, grid);
  return proposal;
}

absl::StatusOr<MapInfo> MapUpdates::Accept(const std::string& map_id, std::uint64_t version,
                                           const std::string& caller) {
  const std::scoped_lock lock(accept_mutex_);
  RUMBO_ASSIGN_OR_RETURN(Proposal proposal, Propose(map_id));
  const std::string name = absl::StrCat("map \"", map_id, "\" ");
  if (version != 0 && version != proposal.info.version)
    return absl::FailedPreconditionError(
        absl::StrCat(name, "is at version ", proposal.info.version, ", not ", version));
  if (proposal.places.empty()) return absl::FailedPreconditionError(name + "has no changes");
  if (IsContentId(map_id))
    return absl::FailedPreconditionError(
        name + "is named by its content, so it cannot change; put it under a name");
  RUMBO_ASSIGN_OR_RETURN(MapInfo info, site_.maps.Put(map_id, std::move(proposal.map)));
  site_.events.AddMapChange(
      info, caller,
      absl::StrCat("the changes at ", proposal.places.size(), " places were accepted"));
  return info;
}

}  // namespace rumbo::server
