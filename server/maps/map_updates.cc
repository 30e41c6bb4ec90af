#include "server/maps/map_updates.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"
#include "core/grid/beam_tally.h"
#include "core/map/automatic_accept.h"
#include "proto/stored/changes_record.h"
#include "server/worker_pool.h"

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
constexpr double kStandingMPerS = 0.05;
constexpr double kAgesBetweenVersions = 6;
constexpr int kMostAutomaticVersions = 200;
constexpr const char* kAutomatic = "automatic";

std::uint32_t NowSeconds() { return static_cast<std::uint32_t>(UnixSeconds()); }

absl::Status NoSuchPlace(std::uint64_t id) {
  return absl::NotFoundError(absl::StrCat("no change is listed as ", id, " any more"));
}

}  // namespace

struct MapUpdates::Period {
  MapVersion map;
  BeamTally tally;
};

MapUpdates::MapUpdates(Site& site, Fleet& fleet, MapEditor& editor, Surveyor& surveyor)
    : site_(site), fleet_(fleet), editor_(editor), surveyor_(surveyor) {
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
    for (const auto& [key, period] : std::exchange(periods, {})) {
      if (Save(period).ok()) AcceptByPolicy(period.map.info.map_id).IgnoreError();
    }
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
    const std::optional<Logbook::Witness> witness = session->logbook().TakeWitness();
    if (!witness) continue;
    --scans_left;
    const MapVersion& map = witness->map;
    BeamTally& tally =
        periods.try_emplace(map.prepared.get(), Period{map, BeamTally(*map.info.grid)})
            .first->second.tally;
    const std::size_t before = tally.bytes();
    TraceScan(witness->placed, tally);
    bytes += tally.bytes() - before;
  }
  return bytes;
}

// Evidence that cannot be read is gathered anew.
absl::StatusOr<SiteChanges> MapUpdates::Load(const MapVersion& map, std::uint64_t* revision) {
  const MapInfo& info = map.info;
  if (!info.grid)
    return absl::FailedPreconditionError(absl::StrCat("map \"", info.map_id, "\" has no changes"));
  RUMBO_ASSIGN_OR_RETURN(const Store::Changes kept, site_.store->LoadMapChanges(info.map_id));
  if (revision != nullptr) *revision = kept.revision;
  return stored::DecodeMapChanges(kept.record, map.prepared->map, info.version)
      .value_or(SiteChanges{info.grid->width, info.grid->height});
}

absl::Status MapUpdates::Update(
    const std::string& map_id,
    absl::FunctionRef<absl::Status(const MapVersion&, SiteChanges&)> change) {
  for (int attempt = 0; attempt < kWriteAttempts; ++attempt) {
    RUMBO_ASSIGN_OR_RETURN(const MapVersion latest, site_.maps.Get(map_id, 0));
    Store::Changes write;
    RUMBO_ASSIGN_OR_RETURN(SiteChanges changes, Load(latest, &write.revision));
    RUMBO_RETURN_IF_ERROR(change(latest, changes));
    write.record = stored::EncodeMapChanges(changes, latest.info.version);
    RUMBO_ASSIGN_OR_RETURN(const bool held, site_.store->SaveMapChanges(map_id, write));
    if (held) return absl::OkStatus();
  }
  return absl::AbortedError("other replicas keep writing the map's changes; try again");
}

absl::Status MapUpdates::Save(const Period& period) {
  const std::string& map_id = period.map.info.map_id;
  return Update(map_id, [&](const MapVersion& latest, SiteChanges& changes) {
    if (latest.prepared != period.map.prepared) return absl::AbortedError("the map has changed");
    changes.Add(period.tally, latest.prepared->map, NowSeconds(), site_.options.map_change_age_s,
                ParkedOn(map_id));
    return absl::OkStatus();
  });
}

std::vector<Point2> MapUpdates::ParkedOn(const std::string& map_id) {
  std::vector<Point2> parked;
  const std::shared_ptr<const KnownRobots> robots = fleet_.All();
  for (const auto& robot : *robots) {
    const Estimate& last = robot->info.estimate;
    if (robot->info.map_id == map_id && HasPose(last.status) &&
        (!robot->is_fresh() || Norm(last.velocity.x, last.velocity.y) < kStandingMPerS))
      parked.push_back({last.map_from_robot.x, last.map_from_robot.y});
  }
  return parked;
}

ChangeProposal MapUpdates::ProposalOf(const SiteChanges& changes, const MapVersion& map) {
  return {changes, map.prepared->map, NowSeconds(), site_.options.map_change_age_s,
          ParkedOn(map.info.map_id)};
}

absl::StatusOr<MapUpdates::Proposal> MapUpdates::Propose(const std::string& map_id) {
  RUMBO_RETURN_IF_ERROR(ValidateId("map_id", map_id));
  RUMBO_ASSIGN_OR_RETURN(const MapVersion latest, site_.maps.Get(map_id, 0));
  MapChanges listed = {latest.info, {}, site_.options.map_updates};
  if (!latest.info.grid) return Proposal{listed};
  RUMBO_ASSIGN_OR_RETURN(const SiteChanges changes, Load(latest));
  if (changes.evidence.cells.empty() && changes.lifetimes.patches.empty()) return Proposal{listed};
  ChangeProposal proposal = ProposalOf(changes, latest);
  for (const ChangedPlace& place : proposal.places)
    listed.places.push_back({place.has_appeared, place.centre, place.radius_m, place.cells.size(),
                             proposal.IdOf(place), proposal.IsSafe(place)});
  for (int number = 0; Polygon& polygon : proposal.restless) {
    Zone zone = {"", ZoneKind::kChanging, std::move(polygon)};
    while (zone.name.empty() ||
           std::ranges::count(latest.prepared->map.zones, zone.name, &Zone::name) > 0)
      zone.name = absl::StrCat("changing ", ++number);
    listed.proposed_zones.push_back(std::move(zone));
  }
  return Proposal{std::move(listed), std::move(proposal.places)};
}

absl::StatusOr<MapInfo> MapUpdates::Accept(const std::string& map_id, std::uint64_t version,
                                           std::span<const std::uint64_t> ids,
                                           const Addition& addition) {
  const std::string name = absl::StrCat("map \"", map_id, "\" ");
  const auto make = [&](const MapVersion& latest, Addition& told) -> absl::StatusOr<Map> {
    if (version != 0 && version != latest.info.version)
      return absl::FailedPreconditionError(
          absl::StrCat(name, "is at version ", latest.info.version, ", not ", version));
    RUMBO_ASSIGN_OR_RETURN(const SiteChanges changes, Load(latest));
    const ChangeProposal proposal = ProposalOf(changes, latest);
    if (proposal.places.empty()) return absl::FailedPreconditionError(name + "has no changes");
    if (ids.size() > proposal.places.size())
      return absl::InvalidArgumentError("place_ids has more entries than there are changes");
    std::vector<const ChangedPlace*> places;
    for (const std::uint64_t id : ids) {
      if (places.emplace_back(proposal.Find(id)) == nullptr) return NoSuchPlace(id);
    }
    for (const ChangedPlace& place : proposal.places) {
      if (ids.empty()) places.push_back(&place);
    }
    told.detail = absl::StrCat("the changes at ", places.size(),
                               places.size() == 1 ? " place" : " places", " were accepted");
    return Accepted(latest.prepared->map, proposal, places, ids.empty(), changes.lifetimes,
                    NowSeconds());
  };
  return editor_.Change(map_id, addition, make);
}

absl::Status MapUpdates::Dismiss(const std::string& map_id, std::span<const std::uint64_t> ids,
                                 const std::string& caller) {
  RUMBO_RETURN_IF_ERROR(ValidateId("map_id", map_id));
  MapInfo info;
  RUMBO_RETURN_IF_ERROR(Update(map_id, [&](const MapVersion& latest, SiteChanges& changes) {
    info = latest.info;
    const ChangeProposal proposal = ProposalOf(changes, latest);
    if (ids.empty() || ids.size() > proposal.places.size())
      return absl::InvalidArgumentError("place_ids must name some of the changes that are listed");
    for (const std::uint64_t id : ids) {
      if (!changes.Dismiss(proposal, id)) return NoSuchPlace(id);
    }
    return absl::OkStatus();
  }));
  site_.events.AddMapChange(info, caller,
                            absl::StrCat(ids.size(), " of its changes were dismissed"));
  return absl::OkStatus();
}

absl::Status MapUpdates::AcceptByPolicy(const std::string& map_id) {
  RUMBO_ASSIGN_OR_RETURN(const MapVersion latest, site_.maps.Get(map_id, 0));
  double& tried_unix_s = tried_unix_s_[map_id];
  if (UnixSeconds() - std::max(tried_unix_s, latest.info.unix_s) <
      kAgesBetweenVersions * site_.options.map_change_age_s)
    return absl::OkStatus();
  RUMBO_ASSIGN_OR_RETURN(const MapPolicy policy, site_.policies.Get(map_id, latest.info.version));
  RUMBO_ASSIGN_OR_RETURN(const auto versions, site_.maps.index().Versions(map_id));
  // A version that is held back could no longer be published after this one.
  if (policy.auto_accept == AutoAccept::kOff || versions.back() > latest.info.version)
    return absl::OkStatus();
  tried_unix_s = UnixSeconds();
  RUMBO_ASSIGN_OR_RETURN(const SiteChanges changes, Load(latest));
  RUMBO_ASSIGN_OR_RETURN(const Survey survey, surveyor_.Of(latest));
  std::optional<Map> next =
      AutomaticVersion(*latest.prepared, changes, ProposalOf(changes, latest),
                       policy.auto_accept == AutoAccept::kSafe, survey.scans, NowSeconds());
  if (!next) return absl::OkStatus();
  const char* detail = next->grid == latest.prepared->map.grid ? "its walls were weighed anew"
                                                               : "its safe changes were accepted";
  RUMBO_RETURN_IF_ERROR(
      site_.maps.Put(map_id, *std::move(next), {kAutomatic, detail, {}, {latest.info.version}})
          .status());
  return Prune(map_id);
}

// One that is still in use stays.
absl::Status MapUpdates::Prune(const std::string& map_id) {
  RUMBO_ASSIGN_OR_RETURN(std::vector<MapInfo> infos, site_.maps.index().History(map_id));
  std::erase_if(infos, [](const MapInfo& info) { return info.author != kAutomatic; });
  for (std::ptrdiff_t i = 0; i < std::ssize(infos) - kMostAutomaticVersions; ++i)
    editor_.Delete(map_id, infos[i].version, kAutomatic).IgnoreError();
  return absl::OkStatus();
}

}  // namespace rumbo::server
