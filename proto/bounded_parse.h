#pragma once

#include "absl/status/status.h"

namespace google::protobuf {
class Message;
}
namespace grpc {
class ByteBuffer;
}

namespace rumbo {

// Parses a request, and empties `bytes`. Two bytes can stand for an empty message that takes a
// hundred in memory, so the entries of a large request are counted first. RESOURCE_EXHAUSTED if it
// has too many.
absl::Status ParseBounded(grpc::ByteBuffer& bytes, google::protobuf::Message& request);

}  // namespace rumbo
