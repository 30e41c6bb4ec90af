#include "server/drafts/draft_finisher.h"

#include <future>
#include <map>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"
#include "server/worker_pool.h"

namespace rumbo::server {
namespace {

// For a base that has had a new version meanwhile.
void MoveAnchors(const std::optional<Pose2>& new_from_old,
                 std::vector<mapping::Stretch>& stretches) {
  for (mapping::Stretch& stretch : stretches) {
    if (!stretch.anchor || !stretch.anchor->drive.empty()) continue;
    if (new_from_old) {
      stretch.anchor->pose = mapping::UncertainPose{*new_from_old} * stretch.anchor->pose;
    } else {
      stretch.anchor.reset();
    }
  }
}

std::string Tenths(double value) { return absl::StrCat(std::round(10 * value) / 10); }

std::vector<std::string> WarningsOf(const mapping::Finished& finished) {
  std::vector<std::string> warnings;
  warnings.reserve(finished.left_out.size() + finished.result.open_loops.size());
  for (const auto& [robot_id, travelled_m] : finished.left_out) {
    warnings.push_back(absl::StrCat(
        "about ", std::lround(travelled_m), " m of the drive of robot_id \"", robot_id,
        "\" are left out: no stretch of them is found on the rest of the map beyond doubt"));
  }
  for (const auto& [earlier, later] : finished.result.open_loops) {
    warnings.push_back(absl::StrCat("a loop may be open: x ", Tenths(later.x), ", y ",
                                    Tenths(later.y), " may be the same place as x ",
                                    Tenths(earlier.x), ", y ", Tenths(earlier.y),
                                    ", but the scans do not tie the two"));
  }
  return warnings;
}

}  // namespace

absl::StatusOr<mapping::Finished> DraftFinisher::Refine(const StoredDraft& draft,
                                                        const MapVersion& latest) {
  std::vector<std::shared_ptr<Session>> sessions = site_.sessions.List();
  std::erase_if(sessions, [&draft](const auto& session) {
    return session->bulletin().in_draft().draft_id != draft.id;
  });
  RUMBO_RETURN_IF_ERROR(checkpointer_.Save(sessions).status());
  // One that grows while they are loaded comes twice.
  std::map<std::pair<std::string, std::uint32_t>, mapping::Stretch> last;
  std::uint64_t revision = 0;
  RUMBO_RETURN_IF_ERROR(
      site_.drafts.LoadStretches(draft.id, revision, [&last](mapping::Stretch stretch) {
        mapping::Stretch& kept = last[{stretch.drive, stretch.serial}];
        kept = std::move(stretch);
      }));
  std::vector<mapping::Stretch> stretches;
  stretches.reserve(last.size());
  for (auto& [key, stretch] : last) stretches.push_back(std::move(stretch));

  RUMBO_ASSIGN_OR_RETURN(MapVersion base,
                         site_.maps.Get(draft.draft.base_map_id, draft.draft.base_version));
  if (draft.follows_latest && latest.prepared && !latest.IsSame(base)) {
    MoveAnchors(site_.maps.FrameChangeOf(base, latest), stretches);
    base = latest;
  }
  const auto work = [&] {
    NameThisThread("rumbo-finish", site_.options.max_sessions > 1 ? 15 : 0);
    return mapping::Finish(std::move(stretches), base.prepared.get(), draft.draft.resolution_m);
  };
  absl::StatusOr<mapping::Finished> finished = std::async(std::launch::async, work).get();
  if (finished.ok()) return finished;
  return Reworded(finished.status(),
                  absl::StrCat("the draft of \"", draft.draft.map_id, "\" makes no map: "));
}

absl::StatusOr<Map> DraftFinisher::Preview(const StoredDraft& draft) {
  const std::scoped_lock lock(mutex_);
  RUMBO_ASSIGN_OR_RETURN(mapping::Finished finished, Refine(draft, {}));
  return std::move(finished.result.map);
}

absl::StatusOr<FinishedDraft> DraftFinisher::Finish(const std::string& map_id,
                                                    const std::string& caller) {
  const std::scoped_lock lock(mutex_);
  RUMBO_ASSIGN_OR_RETURN(StoredDraft draft, site_.drafts.Open(map_id));
  RUMBO_ASSIGN_OR_RETURN(const MapVersion latest, site_.maps.LatestIfAny(map_id));
  RUMBO_ASSIGN_OR_RETURN(mapping::Finished finished, Refine(draft, latest));
  draft.has_ended = true;
  draft.map_head = MapCatalog::HeadOf(finished.result.map);
  draft.map_from_own = finished.map_from_own;
  RUMBO_ASSIGN_OR_RETURN(
      MapInfo info,
      site_.maps.Put(
          map_id, std::move(finished.result.map),
          {caller, "its draft was finished", {}, {latest.info.version, {draft.Saved()}}}));
  site_.drafts.Sweep().IgnoreError();  // It is done again later.
  return FinishedDraft{std::move(info), WarningsOf(finished)};
}

}  // namespace rumbo::server
