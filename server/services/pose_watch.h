#pragma once

#include <grpcpp/support/server_callback.h>

#include "server/services/services.h"

namespace rumbo::server {

// Of the bytes of a WatchPosesRequest, and of WatchPosesResponses. It deletes itself when its call
// is done.
grpc::ServerWriteReactor<grpc::ByteBuffer>* StartPoseWatch(Backend& backend,
                                                           const grpc::ByteBuffer& request,
                                                           grpc::CallbackServerContext& context);

}  // namespace rumbo::server
