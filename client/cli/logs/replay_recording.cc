#include "client/cli/logs/replay_recording.h"

#include "client/cli/backend.h"
#include "client/cli/logs/replay_summary.h"
#include "client/cli/terminal.h"
#include "client/formats/logs/recording_file.h"
#include "client/formats/track_files.h"
#include "core/base/status_macros.h"

namespace rumbo::cli {

absl::Status ReplayRecording(const std::string& path, const std::string& out) {
  RUMBO_ASSIGN_OR_RETURN(const Backend backend, Backend::Connect({.address = ""}));
  ReplaySummary summary;
  std::optional<formats::TrackWriter> writer;
  if (!out.empty()) {
    RUMBO_ASSIGN_OR_RETURN(writer, formats::TrackWriter::Create(out));
  }
  const ClientOptions options = {
      .on_estimate =
          [&](const Estimate& estimate) {
            summary.Count(estimate);
            if (writer) writer->Write(estimate);
          },
      .on_notice = [&](const ReadingNotice& notice) { summary.Count(notice); }};

  std::unique_ptr<RobotClient> client;
  absl::Status status = formats::ReadRecording(
      path, PrintWarning, [&](stored::Piece piece, const Map& map) -> absl::Status {
        if (piece.start) {
          if (client) RUMBO_RETURN_IF_ERROR(client->Flush(kPatience));
          client.reset();
          SessionConfig& config = piece.start->config;
          if (!config.map_id.empty()) {
            RUMBO_ASSIGN_OR_RETURN(config.map_id, backend.Upload("recorded", map));
          }
          config.map_version = 0;
          config.estimate_every_reading = true;
          backend.embedded()->Prime(config.robot_id, *piece.start);
          RUMBO_ASSIGN_OR_RETURN(client, backend.Open(config, options, /*live=*/false));
        }
        for (Reading& reading : piece.readings) {
          summary.Count(reading);
          RUMBO_RETURN_IF_ERROR(client->Send(std::move(reading)));
        }
        return absl::OkStatus();
      });
  if (client) status.Update(client->Flush(kPatience));
  client.reset();
  if (writer) status.Update(writer->Close());
  status.Update(summary.Check());
  if (status.ok()) summary.Print({});
  return status;
}

}  // namespace rumbo::cli
