#include "proto/stored/changes_record.h"

#include <algorithm>
#include <utility>

#include "core/base/status_macros.h"
#include "proto/stored/record.h"
#include "rumbo/stored/v1/stored.pb.h"

namespace rumbo::stored {
namespace {

constexpr unsigned kMappedBits = 3;
constexpr unsigned kDismissed = 4;
constexpr unsigned kCounted = 8;

WallLifetimes LifetimesOf(const v1::MapChanges& message) {
  WallLifetimes lifetimes = {message.since_unix_s()};
  for (const v1::ChangedPatch& patch : message.patches()) {
    const auto is_cell = [](int index) { return index >= 0 && index < kMaxGridSide; };
    if (patch.box_size() == 4 && std::ranges::all_of(patch.box(), is_cell) && is_cell(patch.x()) &&
        is_cell(patch.y()) && patch.changes() > 0)
      lifetimes.patches[{patch.x(), patch.y()}] = {patch.changes(), patch.last_unix_s(),
                                                   patch.box(0),    patch.box(1),
                                                   patch.box(2),    patch.box(3)};
  }
  for (const auto& born : message.born_unix_s()) lifetimes.born_s[born.first] = born.second;
  return lifetimes;
}

}  // namespace

std::string EncodeMapChanges(const SiteChanges& changes, std::uint64_t map_version) {
  v1::MapChanges message;
  message.set_map_version(map_version);
  for (std::uint32_t last = 0; const auto& [index, entry] : changes.evidence.cells) {
    message.add_index_steps(index - std::exchange(last, index));
    message.add_hits(entry.evidence.hits);
    message.add_misses(entry.evidence.misses);
    message.add_first_unix_s(entry.first_s);
    message.add_age_s(entry.last_s - entry.first_s);
    message.add_periods(entry.periods);
    message.mutable_marks()->push_back(static_cast<char>(static_cast<unsigned>(entry.mapped) |
                                                         (entry.is_dismissed ? kDismissed : 0) |
                                                         (entry.is_counted ? kCounted : 0)));
  }
  message.set_width(changes.width);
  message.set_height(changes.height);
  message.set_since_unix_s(changes.lifetimes.since_s);
  for (const auto& [key, patch] : changes.lifetimes.patches) {
    v1::ChangedPatch& out = *message.add_patches();
    out.set_x(key.first);
    out.set_y(key.second);
    out.set_changes(patch.changes);
    out.set_last_unix_s(patch.last_s);
    for (const int side : {patch.left, patch.bottom, patch.right, patch.top}) out.add_box(side);
  }
  for (const auto& [cell, born_s] : changes.lifetimes.born_s)
    (*message.mutable_born_unix_s())[cell] = born_s;
  return Seal(Kind::kMapChanges, message);
}

absl::StatusOr<SiteChanges> DecodeMapChanges(std::string_view record, const Map& map,
                                             std::uint64_t map_version) {
  v1::MapChanges message;
  RUMBO_RETURN_IF_ERROR(Unseal(Kind::kMapChanges, record, message));
  const int count = message.index_steps_size();
  const bool has_marks = message.width() != 0;
  for (const int size : {message.hits_size(), message.misses_size(), message.first_unix_s_size(),
                         message.age_s_size(), message.periods_size(),
                         has_marks ? static_cast<int>(message.marks().size()) : count}) {
    if (size != count) return Corrupt("its lists differ in length");
  }
  const OccupancyGrid& grid = *map.grid;
  SiteChanges changes = {message.width(), message.height(), {}, LifetimesOf(message)};
  if (!has_marks && message.map_version() == map_version) changes = {grid.width, grid.height};
  auto& cells = changes.evidence.cells;
  std::uint32_t index = 0;
  for (int i = 0; i < count && (index += message.index_steps(i)) < grid.size(); ++i) {
    const unsigned marks = has_marks ? static_cast<unsigned char>(message.marks()[i])
                                     : static_cast<unsigned>(grid.cells[index]);
    cells.emplace_hint(cells.end(), index,
                       ChangeEvidence::Entry{{message.hits(i), message.misses(i)},
                                             message.first_unix_s(i),
                                             message.first_unix_s(i) + message.age_s(i),
                                             message.periods(i),
                                             static_cast<Cell>(marks & kMappedBits),
                                             (marks & kDismissed) != 0,
                                             (marks & kCounted) != 0});
  }
  changes.CarryTo(map);
  return changes;
}

}  // namespace rumbo::stored
