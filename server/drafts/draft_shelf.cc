#include "server/drafts/draft_shelf.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <set>

#include "absl/strings/str_cat.h"
#include "core/base/check_ranges.h"
#include "core/base/status_macros.h"
#include "core/mapping/mapper.h"
#include "server/maps/map_uploads.h"

namespace rumbo::server {
namespace {

constexpr const char* kDrafts = "drafts";
constexpr const char* kStretchesOf = "stretches/";
constexpr std::size_t kMostDrafts = 16;
constexpr std::size_t kMostMappers = 1000;
constexpr int kStartAttempts = 20;

// One that is corrupt counts as discarded, so that another can be started.
absl::StatusOr<StoredDraft> DraftIn(const Store::Entry& entry) {
  absl::StatusOr<stored::DraftState> state = stored::DecodeDraft(entry.record);
  if (absl::IsDataLoss(state.status())) state = stored::DraftState{{entry.key}};
  if (!state.ok())
    return Reworded(state.status(), absl::StrCat("the draft of \"", entry.key, "\" "));
  return StoredDraft{*std::move(state), entry.revision};
}

absl::Status CheckSettings(const DraftSettings& settings) {
  RUMBO_RETURN_IF_ERROR(ValidateId("map_id", settings.map_id));
  if (IsContentId(settings.map_id))
    return absl::InvalidArgumentError(
        "map_id is of the form that is kept for maps named by their content");
  if (settings.blank && (!settings.base_map_id.empty() || settings.base_version != 0))
    return absl::InvalidArgumentError("a blank draft extends no map; give one or the other");
  for (const std::string& robot_id : settings.robot_ids)
    RUMBO_RETURN_IF_ERROR(ValidateId("each of robot_ids", robot_id));
  if (settings.resolution_m == 0) return absl::OkStatus();
  return CheckRanges("", {{"resolution_m", settings.resolution_m, 0.01, 0.5}});
}

// Whatever the settings leave out may be as the draft has it.
bool Suits(const Draft& draft, const DraftSettings& settings) {
  const auto agrees = [](const auto& wanted, const auto& there) {
    return wanted == std::decay_t<decltype(wanted)>() || wanted == there;
  };
  return agrees(settings.base_map_id, draft.base_map_id) &&
         agrees(settings.base_version, draft.base_version) &&
         (draft.base_map_id.empty() ? agrees(settings.resolution_m, draft.resolution_m)
                                    : !settings.blank);
}

absl::Status Allow(const std::vector<std::string>& robot_ids, Draft& draft) {
  std::set<std::string> all(robot_ids.begin(), robot_ids.end());
  all.insert(draft.robot_ids.begin(), draft.robot_ids.end());
  draft.robot_ids.assign(all.begin(), all.end());
  if (all.size() <= kMostMappers) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat("robot_ids is past the limit of ", kMostMappers));
}

}  // namespace

absl::Status StoredDraft::CheckAllows(const std::string& robot_id) const {
  if (robot_id.empty() || (is_open() && std::ranges::count(draft.robot_ids, robot_id) > 0))
    return absl::OkStatus();
  return absl::PermissionDeniedError(
      absl::StrCat("robot_id \"", robot_id, "\" may not build map \"", draft.map_id,
                   "\"; an admin allows that with `rumbo maps start --robot`"));
}

Store::Edit StoredDraft::Saved() const {
  return {kDrafts, draft.map_id, stored::EncodeDraft(*this), revision};
}

absl::StatusOr<StoredDraft> DraftShelf::Fresh(const DraftSettings& settings,
                                              const std::string& caller) {
  RUMBO_ASSIGN_OR_RETURN(const std::vector<StoredDraft> others, List());
  if (others.size() >= kMostDrafts)
    return absl::FailedPreconditionError(absl::StrCat("the server has its limit of ", kMostDrafts,
                                                      " drafts; finish or discard one"));
  const bool is_named = !settings.base_map_id.empty() || settings.base_version != 0;
  const std::string& base_id =
      settings.base_map_id.empty() ? settings.map_id : settings.base_map_id;
  RUMBO_ASSIGN_OR_RETURN(const MapVersion base, settings.blank ? MapVersion{}
                                                : is_named
                                                    ? maps_.Get(base_id, settings.base_version)
                                                    : maps_.LatestIfAny(base_id));
  double resolution_m =
      settings.resolution_m != 0 ? settings.resolution_m : mapping::MapperOptions().resolution_m;
  if (base.info.grid) resolution_m = base.info.grid->resolution_m;
  return StoredDraft{
      {.draft = {settings.map_id,
                 base.info.map_id,
                 base.info.version,
                 resolution_m,
                 {},
                 caller,
                 UnixSeconds()},
       .id = NewRunId(),
       .follows_latest = base.info.map_id == settings.map_id && settings.base_version == 0}};
}

absl::StatusOr<StoredDraft> DraftShelf::Start(const DraftSettings& settings,
                                              const std::string& caller) {
  RUMBO_RETURN_IF_ERROR(CheckSettings(settings));
  const std::string name = absl::StrCat("map \"", settings.map_id, "\"");
  for (int attempt = 0; attempt < kStartAttempts; ++attempt) {
    RUMBO_ASSIGN_OR_RETURN(StoredDraft last, Last(settings.map_id));
    if (last.is_open() && !Suits(last.draft, settings))
      return absl::AlreadyExistsError(
          name + " has a draft with other settings; finish or discard it first");
    RUMBO_ASSIGN_OR_RETURN(StoredDraft next, last.is_open() ? last : Fresh(settings, caller));
    next.revision = last.revision;
    RUMBO_RETURN_IF_ERROR(Allow(settings.robot_ids, next.draft));
    if (last.is_open() && next.draft.robot_ids == last.draft.robot_ids) return last;
    RUMBO_ASSIGN_OR_RETURN(const bool held, store_.Apply(std::array{next.Saved()}));
    if (!held) continue;
    events_.AddMapChange(
        {settings.map_id}, caller,
        last.is_open() ? "more robots may add to its draft" : "a draft was started");
    return next;
  }
  return absl::UnavailableError("others keep changing the draft of " + name + "; try again");
}

absl::StatusOr<StoredDraft> DraftShelf::Join(const std::string& map_id, const Joiner& joiner,
                                             bool goes_on) {
  RUMBO_ASSIGN_OR_RETURN(StoredDraft last, Last(map_id));
  const absl::Status allowed = last.CheckAllows(joiner.robot_id);
  if (allowed.ok() && last.is_open()) return last;
  if (goes_on) return StoredDraft{};
  RUMBO_RETURN_IF_ERROR(allowed);
  return Start({map_id}, joiner.name);
}

absl::Status DraftShelf::Discard(const std::string& map_id, const std::string& caller) {
  RUMBO_ASSIGN_OR_RETURN(StoredDraft draft, Open(map_id));
  draft.has_ended = true;
  RUMBO_ASSIGN_OR_RETURN(const bool held, store_.Apply(std::array{draft.Saved()}));
  if (!held)
    return absl::AbortedError("someone else has just changed the draft; look at it, and try again");
  events_.AddMapChange({map_id}, caller, "its draft was discarded");
  Sweep().IgnoreError();  // It is done again later.
  return absl::OkStatus();
}

absl::StatusOr<StoredDraft> DraftShelf::Last(const std::string& map_id) {
  RUMBO_RETURN_IF_ERROR(ValidateId("map_id", map_id));
  RUMBO_ASSIGN_OR_RETURN(const Store::Entry entry, store_.LoadEntry(kDrafts, map_id));
  return DraftIn(entry);
}

absl::StatusOr<StoredDraft> DraftShelf::Open(const std::string& map_id) {
  RUMBO_ASSIGN_OR_RETURN(StoredDraft last, Last(map_id));
  if (last.is_open()) return last;
  return absl::NotFoundError(absl::StrCat("map \"", map_id, "\" has no draft"));
}

absl::StatusOr<std::vector<StoredDraft>> DraftShelf::List() {
  std::map<std::string, StoredDraft> all;
  RUMBO_RETURN_IF_ERROR(store_.ForEachEntry(kDrafts, 0, [&all](const Store::Entry& entry) {
    RUMBO_ASSIGN_OR_RETURN(all[entry.key], DraftIn(entry));
    return absl::OkStatus();
  }));
  std::vector<StoredDraft> open;
  for (auto& [map_id, draft] : all) {
    if (draft.is_open()) open.push_back(std::move(draft));
  }
  return open;
}

absl::Status DraftShelf::LoadStretches(const std::string& draft_id, std::uint64_t& revision,
                                       absl::FunctionRef<void(mapping::Stretch)> take) {
  return store_.ForEachEntry(kStretchesOf + draft_id, revision, [&](const Store::Entry& entry) {
    absl::StatusOr<mapping::Stretch> stretch = stored::DecodeStretch(entry.record);
    if (absl::IsFailedPrecondition(stretch.status()))
      return Reworded(stretch.status(), "a part of the draft ");
    revision = entry.revision;
    if (stretch.ok()) {
      take(*std::move(stretch));
    } else {
      spdlog::warn("the stretch {:?} of a draft {}; it is left out", entry.key,
                   std::string(stretch.status().message()));
    }
    return absl::OkStatus();
  });
}

Store::Edit DraftShelf::Saved(const std::string& draft_id, const mapping::Stretch& stretch) {
  Store::Edit edit = Erased(draft_id, stretch.drive, stretch.serial);
  edit.record = stored::EncodeStretch(stretch);
  return edit;
}

Store::Edit DraftShelf::Erased(const std::string& draft_id, const std::string& drive,
                               std::uint32_t serial) {
  return {kStretchesOf + draft_id, absl::StrCat(drive, "/", serial)};
}

// The shelves are listed first, so that none is of a draft that has been started since.
absl::Status DraftShelf::Sweep() {
  RUMBO_ASSIGN_OR_RETURN(std::vector<std::string> shelves, store_.ListShelves());
  RUMBO_ASSIGN_OR_RETURN(const std::vector<StoredDraft> open, List());
  for (const StoredDraft& draft : open) std::erase(shelves, kStretchesOf + draft.id);
  for (const std::string& shelf : shelves) {
    if (shelf.starts_with(kStretchesOf)) RUMBO_RETURN_IF_ERROR(store_.ClearShelf(shelf));
  }
  return absl::OkStatus();
}

}  // namespace rumbo::server
