#include "proto/stored/record.h"

#include <google/protobuf/message_lite.h>
#include <zlib.h>

#include <array>
#include <bit>
#include <cstring>

#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"

namespace rumbo::stored {
namespace {

// Zero for a kind that this release does not know.
constexpr std::uint32_t VersionOf(Kind kind) {
  switch (kind) {
    case Kind::kCheckpoint:
    case Kind::kSummary:
    case Kind::kMap:
    case Kind::kMapInfo:
    case Kind::kMapChanges:
    case Kind::kEvent:
    case Kind::kBackupEntry:
    case Kind::kDraft:
    case Kind::kStretch:
    case Kind::kDrive:
    case Kind::kSurvey:
    case Kind::kMapPolicy:
    case Kind::kLesson:
    case Kind::kIncident:
      return 1;
    case Kind::kPiece:  // Version 1 has no packed scans.
    case Kind::kFilterState:
      return 2;  // Version 1 is positional, and no record of its own.
  }
  return 0;
}

struct Layout {
  std::array<char, 3> magic = {kMagic[0], kMagic[1], kMagic[2]};
  Kind kind = Kind::kCheckpoint;
  std::uint32_t version = 0;
  std::uint32_t length = 0;
  std::uint32_t checksum = 0;
};
static_assert(sizeof(Layout) == kHeaderBytes && std::endian::native == std::endian::little);

std::uint32_t Checksum(std::string_view bytes) {
  return crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
}

absl::StatusOr<Layout> LayoutOf(std::string_view record) {
  if (record.size() < kHeaderBytes || !record.starts_with(kMagic))
    return Corrupt("it has no header");
  Layout layout;
  std::memcpy(&layout, record.data(), kHeaderBytes);
  if (layout.version == 0) return Corrupt("its version is zero");
  const std::uint32_t known = VersionOf(layout.kind);
  if (known == 0) return Corrupt("it is a record of an unknown kind");
  if (layout.version <= known) return layout;
  return absl::FailedPreconditionError(absl::StrCat("is from a newer Rumbo: its format is version ",
                                                    layout.version, ", and this one reads ",
                                                    known));
}

// `record` begins with room for the header.
std::string WithHeader(Kind kind, std::string record) {
  const std::string_view body = std::string_view(record).substr(kHeaderBytes);
  const Layout layout = {.kind = kind,
                         .version = VersionOf(kind),
                         .length = static_cast<std::uint32_t>(body.size()),
                         .checksum = Checksum(body)};
  std::memcpy(record.data(), &layout, kHeaderBytes);
  return record;
}

}  // namespace

absl::Status Corrupt(std::string_view cause) {
  return absl::DataLossError("is corrupt: " + std::string(cause));
}

std::string Seal(Kind kind, const google::protobuf::MessageLite& message) {
  std::string record(kHeaderBytes, '\0');
  message.AppendToString(&record);
  return WithHeader(kind, std::move(record));
}

std::string Seal(Kind kind, std::initializer_list<std::string_view> parts) {
  std::string record(kHeaderBytes, '\0');
  for (const std::string_view part : parts) record += part;
  return WithHeader(kind, std::move(record));
}

absl::Status CheckSeal(std::string_view record) {
  RUMBO_ASSIGN_OR_RETURN(const Layout layout, LayoutOf(record));
  const std::string_view body = record.substr(kHeaderBytes);
  if (layout.length != body.size()) return Corrupt("it is not as long as its header says");
  return layout.checksum == Checksum(body) ? absl::OkStatus() : Corrupt("its checksum is wrong");
}

absl::StatusOr<Header> ReadHeader(std::string_view record) {
  RUMBO_ASSIGN_OR_RETURN(const Layout layout, LayoutOf(record));
  return Header{layout.kind, kHeaderBytes + layout.length};
}

absl::Status Unseal(Kind kind, std::string_view record, google::protobuf::MessageLite& message) {
  RUMBO_ASSIGN_OR_RETURN(const Layout layout, LayoutOf(record));
  if (layout.kind != kind) return Corrupt("it is a record of another kind");
  RUMBO_RETURN_IF_ERROR(CheckSeal(record));
  const std::string_view body = record.substr(kHeaderBytes);
  if (!message.ParseFromArray(body.data(), static_cast<int>(body.size())))
    return Corrupt("its message is malformed");
  return absl::OkStatus();
}

}  // namespace rumbo::stored
