#include "server/fleet/recordings.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"
#include "proto/stored/map_record.h"
#include "proto/stored/recording.h"
#include "server/maps/map_uploads.h"

namespace rumbo::server {
namespace {

absl::StatusOr<std::vector<std::string>> PiecesOf(Site& site, Fleet& fleet,
                                                  Checkpointer& checkpointer,
                                                  const RecordingQuery& query) {
  // The first save may get a snapshot that was made some batches ago.
  const auto session = site.sessions.Find(query.robot_id);
  for (int i = 0; session && i < 2; ++i) checkpointer.Save({&session, 1}).IgnoreError();
  if (query.incident_id.empty()) {
    RUMBO_RETURN_IF_ERROR(fleet.Get(query.robot_id).status());
    return site.store->LoadRecording(query.robot_id);
  }
  RUMBO_ASSIGN_OR_RETURN(Incidents::Loaded incident, site.incidents.Load(query.incident_id));
  if (query.robot_id.empty() || query.robot_id == incident.robot_id)
    return std::move(incident.pieces);
  return absl::NotFoundError(
      absl::StrCat("robot_id \"", query.robot_id, "\" has no such incident"));
}

}  // namespace

absl::Status SendRecording(Site& site, Fleet& fleet, Checkpointer& checkpointer,
                           const RecordingQuery& query,
                           const std::function<bool(const std::string&)>& send) {
  RUMBO_ASSIGN_OR_RETURN(const auto records, PiecesOf(site, fleet, checkpointer, query));
  std::optional<std::pair<std::string, std::uint64_t>> sent_map;
  bool is_sending = false;
  bool lacks_map = false;
  for (const std::string& record : records) {
    // A piece that cannot be read leaves a gap, which a replay steps over.
    const absl::StatusOr<stored::Piece> piece = stored::DecodePiece(record);
    if (!piece.ok()) continue;
    if (piece->start) {
      const std::pair map(piece->start->config.map_id, piece->start->config.map_version);
      const bool is_denied = query.is_for_robot && IsContentId(map.first);
      is_sending = sent_map == map || map.first.empty() || is_denied;
      if (!is_sending) {
        RUMBO_ASSIGN_OR_RETURN(const std::string map_record,
                               site.maps.index().Load(map.first, map.second));
        const std::uint64_t digest = piece->start->info.map_digest;
        is_sending = !map_record.empty() && (digest == 0 || digest == stored::DigestOf(map_record));
        lacks_map |= !is_sending;
        if (is_sending && !send(map_record)) return absl::OkStatus();
      }
      if (is_sending) sent_map = map;
    }
    if (is_sending && !send(record)) break;
  }
  if (sent_map) return absl::OkStatus();
  if (lacks_map) return absl::NotFoundError("the map of this recording was deleted");
  return absl::FailedPreconditionError(
      absl::StrCat("nothing of robot_id \"", query.robot_id,
                   "\" is recorded; the server records with --record-mb"));
}

}  // namespace rumbo::server
