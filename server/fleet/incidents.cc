#include "server/fleet/incidents.h"

#include <algorithm>
#include <deque>
#include <map>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"
#include "proto/stored/record.h"
#include "proto/stored/site_records.h"

namespace rumbo::server {
namespace {

constexpr const char* kListShelf = "incidents";
constexpr const char* kPiecesShelf = "incidents/pieces";
constexpr double kSavedWithinS = 10;

}  // namespace

std::string Incidents::NewId() {
  const std::scoped_lock lock(mutex_);
  return are_kept() && allowance_.Take(1) ? NewRunId() : "";
}

std::vector<Store::Edit> Incidents::Saved(const std::string& id, const std::string& robot_id,
                                          std::string pieces) {
  added_unix_s_ = UnixSeconds();
  std::vector<Store::Edit> edits;
  edits.push_back({kListShelf, id, stored::Encode(stored::Incident{robot_id, pieces.size()})});
  edits.push_back({kPiecesShelf, id, std::move(pieces)});
  return edits;
}

absl::StatusOr<Incidents::Loaded> Incidents::Load(const std::string& id) {
  RUMBO_RETURN_IF_ERROR(ValidateId("incident_id", id));
  RUMBO_ASSIGN_OR_RETURN(const Store::Entry listed, store_.LoadEntry(kListShelf, id));
  RUMBO_ASSIGN_OR_RETURN(const Store::Entry all, store_.LoadEntry(kPiecesShelf, id));
  const absl::StatusOr<stored::Incident> incident = stored::DecodeIncident(listed.record);
  if (!incident.ok() || all.record.empty())
    return absl::NotFoundError(absl::StrCat(
        "incident \"", id, "\" is not in the store; newer ones may have pushed it out"));
  Loaded loaded = {incident->robot_id};
  for (std::string_view rest = all.record; !rest.empty();) {
    const absl::StatusOr<stored::Header> header = stored::ReadHeader(rest);
    if (!header.ok()) break;
    rest.remove_prefix(loaded.pieces.emplace_back(rest.substr(0, header->record_bytes)).size());
  }
  return loaded;
}

absl::Status Incidents::Prune() {
  if (UnixSeconds() - added_unix_s_ > kSavedWithinS) return absl::OkStatus();
  struct OfRobot {
    std::size_t bytes = 0;
    std::deque<std::pair<std::string, std::size_t>> incidents;  // Oldest first.
  };
  std::map<std::string, OfRobot> robots;
  std::size_t bytes = 0;
  RUMBO_ASSIGN_OR_RETURN(const auto listed, store_.LoadShelf(kListShelf, 0, INT32_MAX));
  for (const Store::Entry& entry : listed) {
    const stored::Incident incident =
        stored::DecodeIncident(entry.record).value_or(stored::Incident{});
    OfRobot& robot = robots[incident.robot_id];
    robot.incidents.emplace_back(entry.key, incident.bytes);
    robot.bytes += incident.bytes;
    bytes += incident.bytes;
  }
  std::vector<Store::Edit> erasures;
  while (bytes > most_bytes_) {
    OfRobot& robot = std::ranges::max_element(robots, {}, [](const auto& each) {
                       return each.second.bytes;
                     })->second;
    const auto [id, size] = robot.incidents.front();
    erasures.insert(erasures.end(), {{kListShelf, id}, {kPiecesShelf, id}});
    robot.incidents.pop_front();
    robot.bytes -= size;
    bytes -= size;
  }
  return erasures.empty() ? absl::OkStatus() : store_.Apply(erasures).status();
}

}  // namespace rumbo::server
