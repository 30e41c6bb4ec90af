#include "server/fleet/event_log.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"
#include "proto/convert.h"
#include "proto/stored/record.h"
#include "rumbo/v1/fleet_service.pb.h"

namespace rumbo::server {
namespace {

constexpr std::uint32_t kMostListed = 10'000;
constexpr const char* kEdits = "map_edited";

void Log(const FleetEvent& event) {
  std::string line = Name(event.kind);
  if (!event.robot_id.empty()) line += fmt::format(", robot {:?}", event.robot_id);
  if (!event.map_id.empty())
    line += fmt::format(", map {:?} version {}", event.map_id, event.map_version);
  if (event.pose) line += fmt::format(", at {:.2f},{:.2f}", event.pose->x, event.pose->y);
  if (!event.caller.empty()) line += fmt::format(", caller {:?}", event.caller);
  if (!event.detail.empty()) line += fmt::format(": {:?}", event.detail);
  if (!event.incident_id.empty()) line += ", incident " + event.incident_id;
  using enum EventKind;
  const bool is_trouble =
      std::ranges::count(std::array{kLost, kDiagnosed, kRefused, kStale, kMapBehind}, event.kind) >
      0;
  spdlog::log(is_trouble ? spdlog::level::warn : spdlog::level::info, "event {}", line);
}

}  // namespace

std::vector<const char*> EventLog::ListNames() {
  std::vector<const char*> names(kEventKindNames.begin(), kEventKindNames.end());
  names.push_back(kEdits);
  return names;
}

void EventLog::Add(FleetEvent event) {
  metrics_.CountEvent(event.kind);
  std::unique_lock lock(mutex_);
  if (event.kind == EventKind::kRefused && !refusals_.Take(1)) return;
  event.unix_s = UnixSeconds();
  v1::Event message;
  ToProto(event, message);
  const bool is_edit = event.kind == EventKind::kMapChanged && !event.caller.empty();
  std::vector<std::string>& unsaved = unsaved_[is_edit ? kEdits : Name(event.kind)];
  unsaved.push_back(Seal(stored::Kind::kEvent, message));
  if (unsaved.size() > 2 * most_)
    unsaved.erase(unsaved.begin(), unsaved.end() - static_cast<std::ptrdiff_t>(most_));
  lock.unlock();
  Log(event);
}

void EventLog::AddMapChange(const MapInfo& map, const std::string& caller,
                            const std::string& detail) {
  Add({.kind = EventKind::kMapChanged,
       .map_id = map.map_id,
       .map_version = map.version,
       .caller = caller,
       .detail = detail});
}

absl::Status EventLog::Flush() {
  const std::scoped_lock flush_lock(flush_mutex_);
  std::unique_lock lock(mutex_);
  auto taken = std::exchange(unsaved_, {});
  lock.unlock();
  absl::Status status;
  for (auto& [kind, records] : taken) {
    if (status.ok()) status = store_.AddEvents(kind, records, most_);
    if (status.ok()) continue;
    const std::scoped_lock back_lock(mutex_);
    std::ranges::move(unsaved_[kind], std::back_inserter(records));
    unsaved_[kind] = std::move(records);
  }
  return status;
}

absl::StatusOr<std::vector<FleetEvent>> EventLog::List(EventQuery query) {
  if (query.limit > kMostListed)
    return absl::InvalidArgumentError(absl::StrCat("limit must be at most ", kMostListed));
  if (query.limit == 0) query.limit = EventQuery().limit;
  Flush().IgnoreError();
  std::vector<FleetEvent> events;
  for (std::size_t i = 0; const char* list : ListNames()) {
    const auto kind =
        i < kEventKindNames.size() ? static_cast<EventKind>(i++) : EventKind::kMapChanged;
    if (!query.kinds.empty() && std::ranges::count(query.kinds, kind) == 0) continue;
    RUMBO_ASSIGN_OR_RETURN(const auto records,
                           store_.LoadEvents(list, query.robot_id.empty() ? query.limit : most_));
    for (v1::Event message; const std::string& record : records) {
      if (Unseal(stored::Kind::kEvent, record, message).ok() &&
          (query.robot_id.empty() || message.robot_id() == query.robot_id))
        events.push_back(FromProto(message));
    }
  }
  std::ranges::stable_sort(events, {}, &FleetEvent::unix_s);
  if (events.size() > query.limit) events.erase(events.begin(), events.end() - query.limit);
  return events;
}

}  // namespace rumbo::server
