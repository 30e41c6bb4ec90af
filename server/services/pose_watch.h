#pragma once

#include <grpcpp/support/server_callback.h>

#include "rumbo/v1/fleet_service.pb.h"
#include "server/services/services.h"

namespace rumbo::server {

// Serves one WatchPoses call. The reactor deletes itself when the call is done.
grpc::ServerWriteReactor<v1::WatchPosesResponse>* StartPoseWatch(
    Backend& backend, const v1::WatchPosesRequest& request, grpc::CallbackServerContext& context);

}  // namespace rumbo::server
