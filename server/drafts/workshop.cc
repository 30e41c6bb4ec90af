#include "server/drafts/workshop.h"

#include <algorithm>
#include <utility>

namespace rumbo::server {

// The revision starts from the clock, so that a viewer does not take one replica's for another's.
Workshop::Workshop(Site& site, StoredDraft draft, MapVersion base)
    : site_(site),
      draft_(std::move(draft)),
      base_(std::move(base)),
      map_(base_.prepared.get(), draft_.draft.resolution_m, site.options.max_draft_mb * kMebibyte),
      revision_(static_cast<std::uint64_t>(UnixSeconds() * 1e6)) {}

absl::Status Workshop::Load() {
  return site_.drafts.LoadStretches(draft_.id, loaded_, [this](mapping::Stretch stretch) {
    map_.Add(std::move(stretch));
    ++revision_;
  });
}

bool Workshop::Step() {
  std::vector<mapping::LiveMap::Passed> passed;
  const bool has_worked = map_.Step(passed);
  if (has_worked) used_ = Clock::now();
  if (has_worked || !has_caught_up_) ++revision_;
  has_caught_up_ |= !map_.is_behind();
  std::vector<Store::Edit> edits;
  for (const auto& [mark, earlier] : passed) {
    if (!own_drives_.contains(mark.drive)) continue;
    edits.push_back(DraftShelf::Saved(draft_.id, mark));
    if (earlier) edits.push_back(DraftShelf::Erased(draft_.id, mark.drive, *earlier));
  }
  // If this fails, they only take more room.
  if (!edits.empty()) site_.store->Apply(edits).IgnoreError();
  return has_worked;
}

DraftNews Workshop::NewsOf(const std::string& drive) {
  own_drives_.insert(drive);
  return {drive, has_caught_up_ ? map_.PlacementOf(drive) : std::nullopt, map_.used_share() >= 1,
          map_.is_swamped()};
}

DraftView Workshop::View(const DraftQuery& query) {
  used_ = Clock::now();
  DraftView view = {.loops = static_cast<std::uint32_t>(map_.closures()),
                    .used_share = std::min(map_.used_share(), 1.0),
                    .is_behind = map_.is_behind(),
                    .revision = revision_};
  for (auto& [name, robot_ids, driven_m] : map_.Frames()) {
    if (view.frame.empty() || name == query.frame) view.frame = name;
    view.frames.push_back({std::move(name), std::move(robot_ids), driven_m});
  }
  std::erase_if(drawn_, [this](const auto& drawn) { return drawn.second.revision != revision_; });
  if (view.frames.empty()) return view;
  for (const auto& [earlier, later] : map_.OpenLoops(view.frame))
    view.open_loops.push_back({{earlier.x, earlier.y}, {later.x, later.y}});
  if (query.summary_only || query.known_revision == revision_) return view;
  if (!drawn_.contains(view.frame)) drawn_[view.frame] = {revision_, map_.Draw(view.frame)};
  const mapping::Picture& picture = drawn_[view.frame].picture;
  view.map.grid = picture.grid;
  view.thin = picture.thin;
  if (picture.is_whole) return view;
  view.is_behind = true;
  ++revision_;
  return view;
}

}  // namespace rumbo::server
