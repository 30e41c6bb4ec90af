#include "proto/stored/changes_record.h"

#include <utility>

#include "core/base/status_macros.h"
#include "proto/stored/record.h"
#include "rumbo/stored/v1/stored.pb.h"

namespace rumbo::stored {

std::string EncodeMapChanges(const MapChanges& changes) {
  v1::MapChanges message;
  message.set_map_version(changes.map_version);
  for (std::uint32_t last = 0; const auto& [index, entry] : changes.evidence.cells) {
    message.add_index_steps(index - std::exchange(last, index));
    message.add_hits(entry.evidence.hits);
    message.add_misses(entry.evidence.misses);
    message.add_first_unix_s(entry.first_s);
    message.add_age_s(entry.last_s - entry.first_s);
    message.add_periods(entry.periods);
  }
  return Seal(Kind::kMapChanges, message);
}

absl::StatusOr<MapChanges> DecodeMapChanges(std::string_view record) {
  v1::MapChanges message;
  RUMBO_RETURN_IF_ERROR(Unseal(Kind::kMapChanges, record, message));
  const int count = message.index_steps_size();
  for (const int size : {message.hits_size(), message.misses_size(), message.first_unix_s_size(),
                         message.age_s_size(), message.periods_size()}) {
    if (size != count) return Corrupt("its lists differ in length");
  }
  MapChanges changes = {message.map_version()};
  auto& cells = changes.evidence.cells;
  std::uint32_t index = 0;
  for (int i = 0; i < count; ++i) {
    index += message.index_steps(i);
    cells.emplace_hint(cells.end(), index,
                       ChangeEvidence::Entry{{message.hits(i), message.misses(i)},
                                             message.first_unix_s(i),
                                             message.first_unix_s(i) + message.age_s(i),
                                             message.periods(i)});
  }
  return changes;
}

}  // namespace rumbo::stored
