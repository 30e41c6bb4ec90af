#include "proto/bounded_parse.h"

#include <google/protobuf/wire_format_lite.h>
#include <grpcpp/support/proto_buffer_reader.h>

#include <map>

#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"
#include "core/map/wall_faces.h"
#include "proto/types.h"
#include "rumbo/v1/localization_service.pb.h"

namespace rumbo {
namespace {

using google::protobuf::Descriptor;
using google::protobuf::FieldDescriptor;
using google::protobuf::internal::WireFormatLite;
using google::protobuf::io::CodedInputStream;

constexpr std::size_t kHarmlessBytes = 64 << 10;
constexpr int kMostInAList = 100'000;
constexpr int kMostInAll = 1'000'000;

absl::Status Malformed() { return absl::InvalidArgumentError("the request is malformed"); }

absl::Status TooMany(const std::string& what, int limit) {
  return absl::ResourceExhaustedError(
      absl::StrCat(what, " has more entries than the limit of ", limit));
}

// `total` counts all that would be allocated: messages, strings and unknown fields.
absl::Status Count(CodedInputStream& in, const Descriptor& type, const std::string& path,
                   int& total) {
  std::map<const FieldDescriptor*, int> counts;
  while (const std::uint32_t tag = in.ReadTag()) {
    const FieldDescriptor* field = type.FindFieldByNumber(WireFormatLite::GetTagFieldNumber(tag));
    const WireFormatLite::WireType wire = WireFormatLite::GetTagWireType(tag);
    if (wire == WireFormatLite::WIRETYPE_START_GROUP) return Malformed();
    const bool is_nested = wire == WireFormatLite::WIRETYPE_LENGTH_DELIMITED;
    const bool is_number = field != nullptr && !is_nested &&
                           wire == WireFormatLite::WireTypeForFieldType(
                                       static_cast<WireFormatLite::FieldType>(field->type()));
    if (!is_number && ++total > kMostInAll) return TooMany("the request", kMostInAll);
    if (field != nullptr && is_nested) {
      const int most = field->message_type() == v1::Reading::descriptor() ? kMaxBatchReadings
                       : field->name() == "faces" ? static_cast<int>(kMaxWallFaces)
                                                  : kMostInAList;
      if (++counts[field] > most) return TooMany(path + field->name(), most);
    }
    if (field == nullptr || !is_nested || field->message_type() == nullptr) {
      if (!WireFormatLite::SkipField(&in, tag)) return Malformed();
      continue;
    }
    const CodedInputStream::Limit outer = in.ReadLengthAndPushLimit();
    RUMBO_RETURN_IF_ERROR(Count(in, *field->message_type(), path + field->name() + ".", total));
    in.PopLimit(outer);
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status ParseBounded(grpc::ByteBuffer& bytes, google::protobuf::Message& request) {
  absl::Status status;
  if (bytes.Length() > kHarmlessBytes) {
    grpc::ProtoBufferReader reader(&bytes);
    CodedInputStream in(&reader);
    int total = 0;
    status = Count(in, *request.GetDescriptor(), "", total);
  }
  if (status.ok()) {
    grpc::ProtoBufferReader reader(&bytes);
    if (!request.ParseFromZeroCopyStream(&reader)) status = Malformed();
  }
  bytes.Clear();
  return status;
}

}  // namespace rumbo
