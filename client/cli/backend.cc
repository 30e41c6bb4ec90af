#include "client/cli/backend.h"

#include <fmt/core.h>

#include <thread>
#include <utility>

#include "core/base/status_macros.h"
#include "proto/stored/map_record.h"

namespace rumbo::cli {
namespace {

constexpr std::chrono::seconds kOpenPatience(5);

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
  const std::string map_id =
      fmt::format("{}-{:08x}", name, stored::DigestOf(stored::EncodeMap(map)) >> 32U);
  const FleetClient fleet(endpoint_);
  absl::StatusOr<MapInfo> put = fleet.PutMap(map_id, map);
  // A server whose store is down takes only these.
  if (absl::IsUnavailable(put.status())) put = fleet.PutMapByContent(map);
  if (!put.ok()) return put.status();
  return put->map_id;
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
