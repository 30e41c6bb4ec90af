#include "client/cli/logs/replay_recording.h"

#include "client/formats/logs/recording_file.h"
#include "core/base/status_macros.h"

namespace rumbo::cli {

absl::Status StreamRecording(const std::string& path, const Backend& backend, ClientOptions options,
                             const std::function<absl::Status(const Reading&)>& watch) {
  options.compact_scans = false;
  std::unique_ptr<RobotClient> client;
  absl::Status status = formats::ReadRecording(
      path, [](const std::string&) {},
      [&](stored::Piece piece, const Map& map) -> absl::Status {
        if (piece.start) {
          if (client) RUMBO_RETURN_IF_ERROR(client->Flush(kPatience));
          client.reset();
          SessionConfig& config = piece.start->config;
          if (!config.map_id.empty()) {
            RUMBO_ASSIGN_OR_RETURN(config.map_id, backend.Upload("recorded", map));
          }
          config.map_version = 0;
          config.start.reset();
          config.estimate_every_reading = true;
          backend.embedded()->Prime(config.robot_id, *piece.start);
          RUMBO_ASSIGN_OR_RETURN(client, backend.Open(config, options, /*live=*/false));
        }
        for (Reading& reading : piece.readings) {
          RUMBO_RETURN_IF_ERROR(watch(reading));
          RUMBO_RETURN_IF_ERROR(client->Send(std::move(reading)));
        }
        return absl::OkStatus();
      });
  if (client) status.Update(client->Flush(kPatience));
  return status;
}

}  // namespace rumbo::cli
