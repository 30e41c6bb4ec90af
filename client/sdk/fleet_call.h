#pragma once

#include <grpcpp/channel.h>

#include "client/sdk/channel.h"
#include "client/sdk/fleet_client.h"
#include "core/base/status_macros.h"
#include "proto/convert.h"
#include "proto/convert_site.h"
#include "proto/grpc_status.h"
#include "proto/map_chunks.h"
#include "rumbo/v1/draft_service.grpc.pb.h"
#include "rumbo/v1/fleet_service.grpc.pb.h"
#include "rumbo/v1/map_service.grpc.pb.h"
#include "rumbo/v1/site_service.grpc.pb.h"

namespace rumbo {

// One call's stubs and context.
class FleetClient::Call {
 public:
  explicit Call(const FleetClient& client, bool timed = true)
      : fleet(client.channel_),
        maps(client.channel_),
        drafts(client.channel_),
        sites(client.channel_),
        endpoint_(client.endpoint_),
        valid_(Validate(endpoint_)) {
    if (valid_.ok()) Authorize(endpoint_, context);
    if (timed) context.set_deadline(std::chrono::system_clock::now() + client.timeout_);
  }

  absl::Status Check(const grpc::Status& status) const {
    RUMBO_RETURN_IF_ERROR(valid_);
    return WithAddress(FromGrpc(status), endpoint_);
  }

  template <typename Stub, typename Request, typename Response>
  absl::StatusOr<Response> Ask(grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&,
                                                            Response*),
                               const Request& request) {
    Response response;
    RUMBO_RETURN_IF_ERROR(Check((std::get<Stub&>(std::tie(fleet, maps, drafts, sites)).*method)(
        &context, request, &response)));
    return response;
  }

  v1::FleetService::Stub fleet;
  v1::MapService::Stub maps;
  v1::DraftService::Stub drafts;
  v1::SiteService::Stub sites;
  grpc::ClientContext context;

 private:
  const Endpoint& endpoint_;
  const absl::Status valid_;
};

using Fleet = v1::FleetService::Stub;
using Maps = v1::MapService::Stub;

template <typename Request>
Request About(const std::string& map_id, std::uint64_t version = 0) {
  Request request;
  request.set_map_id(map_id);
  if constexpr (requires { request.version(); }) request.set_version(version);
  return request;
}

}  // namespace rumbo
