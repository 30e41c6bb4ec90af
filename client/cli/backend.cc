#include "client/cli/backend.h"

#include <fmt/core.h>
#include <zlib.h>

#include <thread>
#include <utility>

#include "core/base/status_macros.h"

namespace rumbo::cli {
namespace {

constexpr std::chrono::seconds kOpenPatience(5);

std::uint64_t Checksum(const Map& map) {
  uLong sum = 0;
  const auto add = [&sum](const auto& values) {
    if (values.empty()) return;  // zlib would start over at a null pointer.
    sum = crc32_z(sum, reinterpret_cast<const Bytef*>(values.data()),
                  values.size() * sizeof(values[0]));
  };
  if (const auto& grid = map.grid) {
    const Pose2& origin = grid->map_from_grid;
    add(std::array<double, 5>{1.0 * grid->width, grid->resolution_m, origin.x, origin.y,
                              origin.yaw});
    add(grid->cells);
    if (grid->error_m > 0) add(std::array{grid->error_m});
  }
  for (const auto& [id, position, radius_m, is_reflector] : map.landmarks) {
    add(std::array{id});
    add(std::array{position.x, position.y, radius_m});
    if (is_reflector) add(std::array{is_reflector});
  }
  for (const auto& [from, to, checksum] : map.faces) add(std::array{from, to});
  if (map.georeference) add(std::array{*map.georeference});
  return sum;
}

}  // namespace

absl::StatusOr<Backend> Backend::Connect(Endpoint endpoint, const server::ServerOptions& embedded) {
  Backend backend;
  if (endpoint.address.empty()) {
    RUMBO_ASSIGN_OR_RETURN(backend.embedded_, server::Server::Start(embedded));
    endpoint = {.address = backend.embedded_->address()};
  }
  backend.endpoint_ = std::move(endpoint);
  return backend;
}

absl::StatusOr<std::string> Backend::Upload(const std::string& name, const Map& map) const {
  std::string map_id = fmt::format("{}-{:08x}", name, Checksum(map));
  RUMBO_RETURN_IF_ERROR(FleetClient(endpoint_).PutMap(map_id, map).status());
  return map_id;
}

absl::StatusOr<std::unique_ptr<RobotClient>> Backend::Open(SessionConfig config,
                                                           ClientOptions options, bool live) const {
  config.fresh_start = true;
  options.flush_on_scan = live;
  if (!live) options.batch_period = kPatience;
  options.buffer_bytes = 16 << 20;
  options.wait_for_room = kPatience;
  RUMBO_ASSIGN_OR_RETURN(auto client, RobotClient::Create(endpoint_, config, std::move(options)));
  // A server may be busy for a moment, as from preparing the map that was just put.
  for (int wait = 0; wait < 25 && absl::IsResourceExhausted(client->AwaitOpen(kOpenPatience));
       ++wait)
    std::this_thread::sleep_for(std::chrono::milliseconds(100));
  RUMBO_RETURN_IF_ERROR(client->AwaitOpen(Duration::zero()));
  return client;
}

}  // namespace rumbo::cli
