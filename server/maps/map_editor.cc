#include "server/maps/map_editor.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/overloaded.h"
#include "core/base/status_macros.h"
#include "core/map/map_edits.h"
#include "server/maps/map_uploads.h"
#include "server/maps/surveyor.h"

namespace rumbo::server {
namespace {

std::string SummaryOf(const std::vector<MapEdit>& edits) {
  const auto named = [](const char* kind, const std::string& name, const char* act) {
    return absl::StrCat("the ", kind, " \"", name, "\" was ", act);
  };
  const Overloaded describe = {
      [&](const Zone& zone) { return named("zone", zone.name, "set"); },
      [&](const RemoveZone& zone) { return named("zone", zone.name, "removed"); },
      [&](const Station& station) { return named("station", station.name, "set"); },
      [&](const RemoveStation& station) { return named("station", station.name, "removed"); },
      [](const EraseWalls&) { return std::string("walls were erased"); },
      [](const DrawWalls&) { return std::string("a wall was drawn"); },
      [](const AlignToSite&) { return std::string("it was aligned to the site"); }};
  return std::visit(describe, edits[0]) +
         (edits.size() > 1 ? absl::StrCat(", among ", edits.size(), " edits") : "");
}

// A version that was held back lacks what has come since it was made.
absl::Status CheckNotOvertaken(const MapInfo& version, const MapInfo& latest) {
  if (!version.held_back || version.parent_version == latest.version ||
      version.digest == latest.digest)
    return absl::OkStatus();
  return absl::AbortedError(absl::StrCat("version ", version.version, " was made from version ",
                                         version.parent_version, ", and would undo version ",
                                         latest.version, "; make its edits again on that one"));
}

}  // namespace

absl::StatusOr<MapInfo> MapEditor::Change(
    const std::string& map_id, Addition addition,
    absl::FunctionRef<absl::StatusOr<Map>(const MapVersion& latest, Addition&)> make) {
  RUMBO_RETURN_IF_ERROR(ValidateId("map_id", map_id));
  const std::scoped_lock lock(mutex_);
  for (int attempt = 1;; ++attempt) {
    RUMBO_ASSIGN_OR_RETURN(const MapVersion latest, site_.maps.Get(map_id, 0));
    RUMBO_ASSIGN_OR_RETURN(Map map, make(latest, addition));
    addition.terms.if_latest = latest.info.version;
    absl::StatusOr<MapInfo> added = site_.maps.Put(map_id, std::move(map), addition);
    if (!absl::IsAborted(added.status()) || attempt == kWriteAttempts) return added;
  }
}

absl::StatusOr<MapInfo> MapEditor::Edit(const MapEdits& edits, const std::string& caller) {
  const auto make = [&](const MapVersion& latest, Addition& addition) -> absl::StatusOr<Map> {
    MapVersion seen = latest;
    if (edits.version != 0) {
      RUMBO_ASSIGN_OR_RETURN(seen, site_.maps.Get(edits.map_id, edits.version));
    }
    const bool is_held = seen.info.held_back && seen.info.version > latest.info.version;
    if (is_held) RUMBO_RETURN_IF_ERROR(CheckNotOvertaken(seen.info, latest.info));
    const MapVersion& base = is_held ? seen : latest;
    if (site_.maps.FrameChangeOf(seen, base) != Pose2{})
      return absl::AbortedError(absl::StrCat("the map's frame has changed since version ",
                                             edits.version, "; look at it, and try again"));
    RUMBO_RETURN_IF_ERROR(CheckNoConflict(edits.edits, seen.prepared->map, base.prepared->map));
    RUMBO_ASSIGN_OR_RETURN(Map map, Edited(base.prepared->map, edits.edits));
    addition.detail = SummaryOf(edits.edits);
    addition.options.hold_back |= is_held;
    return map;
  };
  return Change(edits.map_id, {caller, "", edits.options}, make);
}

absl::StatusOr<MapInfo> MapEditor::Revert(const std::string& map_id, std::uint64_t version,
                                          const std::string& note, const std::string& caller) {
  const auto make = [&](const MapVersion& latest, Addition& addition) -> absl::StatusOr<Map> {
    if (version == 0) return NoSuchVersion(map_id, version);
    RUMBO_ASSIGN_OR_RETURN(const MapVersion old, site_.maps.Get(map_id, version));
    RUMBO_RETURN_IF_ERROR(CheckNotOvertaken(old.info, latest.info));
    addition.detail = old.info.held_back ? absl::StrCat("version ", version, " was published")
                                         : absl::StrCat("it was reverted to version ", version);
    if (old.info.held_back && note.empty()) addition.options.note = old.info.note;
    return old.prepared->map;
  };
  return Change(map_id, {caller, "", {note}}, make);
}

absl::Status MapEditor::Delete(const std::string& map_id, std::optional<std::uint64_t> version,
                               const std::string& caller) {
  RUMBO_RETURN_IF_ERROR(ValidateId("map_id", map_id));
  RUMBO_RETURN_IF_ERROR(CheckUnused(map_id, version));
  MapIndex& index = site_.maps.index();
  RUMBO_RETURN_IF_ERROR(version ? index.DeleteVersion(map_id, *version) : index.Delete(map_id));
  // A full Redis refuses this, and deleting must work then.
  if (!version)
    site_.store->Apply(std::array{MapPolicies::Erased(map_id), Surveyor::Erased(map_id)})
        .IgnoreError();
  site_.events.AddMapChange({map_id, version.value_or(0)}, caller,
                            version ? "this version was deleted" : "it was deleted");
  return absl::OkStatus();
}

absl::Status MapEditor::CheckUnused(const std::string& map_id,
                                    std::optional<std::uint64_t> version) const {
  RUMBO_ASSIGN_OR_RETURN(const auto sessions, fleet_.List("", SIZE_MAX));
  for (const SessionInfo& session : sessions) {
    if (session.map_id != map_id || session.map_version != version.value_or(session.map_version))
      continue;
    return absl::FailedPreconditionError(absl::StrCat(
        version ? "this version of " : "", "map \"", map_id, "\" is in use by robot_id \"",
        session.robot_id, "\"; close its sessions first"));
  }
  RUMBO_ASSIGN_OR_RETURN(const auto drafts, site_.drafts.List());
  for (const StoredDraft& each : drafts) {
    const Draft& draft = each.draft;
    if (draft.base_map_id == map_id && draft.base_version == version.value_or(draft.base_version))
      return absl::FailedPreconditionError(absl::StrCat(
          "the draft of \"", draft.map_id, "\" extends it; finish or discard that first"));
  }
  return absl::OkStatus();
}

}  // namespace rumbo::server
