#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"

namespace google::protobuf {
class MessageLite;
}

// Whatever Rumbo stores is a record: the bytes "RMB" and a letter for its kind, then the version,
// the length and the CRC-32 of a protobuf message as little-endian 32-bit numbers, then the
// message. Each kind has its own version, which rises only when an older reader would misread it.
namespace rumbo::stored {

enum class Kind : char {
  kCheckpoint = 'C',
  kSummary = 'S',
  kMap = 'M',
  kMapInfo = 'I',
  kPiece = 'P',
  kFilterState = 'F',
  kMapChanges = 'D',
  kEvent = 'E',
  kBackupEntry = 'B',
  kDraft = 'A',
  kStretch = 'T',
  kDrive = 'R',
  kSurvey = 'V',
  kMapPolicy = 'O',
  kLesson = 'L',
  kIncident = 'N',
};

inline constexpr std::string_view kMagic = "RMB";
inline constexpr std::size_t kHeaderBytes = 16;

std::string Seal(Kind kind, const google::protobuf::MessageLite& message);
// The same for a message that is serialized in parts.
std::string Seal(Kind kind, std::initializer_list<std::string_view> parts);

// DATA_LOSS if the record is corrupt, and FAILED_PRECONDITION if its version is newer than this
// one.
absl::Status Unseal(Kind kind, std::string_view record, google::protobuf::MessageLite& message);

// The same for any kind, without parsing its message.
absl::Status CheckSeal(std::string_view record);

absl::Status Corrupt(std::string_view cause);

// What the first bytes of a record claim.
struct Header {
  Kind kind;
  std::size_t record_bytes;
};
absl::StatusOr<Header> ReadHeader(std::string_view record);

}  // namespace rumbo::stored
