#pragma once

#include <cstdint>
#include <memory>

#include "absl/status/statusor.h"
#include "client/formats/diagnostics.h"

namespace rumbo::formats::ros {

// Bytes in order. Nothing is held but a small buffer, whatever a length field claims.
class ByteStream {
 public:
  virtual ~ByteStream() = default;

  // Each returns less than was asked for only at the end, or after damage.
  virtual std::size_t Read(char* out, std::size_t size) = 0;
  virtual std::uint64_t Skip(std::uint64_t size);

  // Whether the data could not be decompressed.
  virtual bool damaged() const { return false; }
};

class FileStream : public ByteStream {
 public:
  static absl::StatusOr<std::unique_ptr<FileStream>> Open(const Path& path);

  virtual std::uint64_t position() const = 0;
  virtual std::uint64_t size() const = 0;
};

enum class Codec { kNone, kBzip2, kLz4, kZstd };
inline constexpr std::string_view kZstdMagic = "\x28\xB5\x2F\xFD";

// What the next `packed_bytes` of `source` hold. Once it is destroyed, `source` is past them.
std::unique_ptr<ByteStream> Unpack(ByteStream& source, std::uint64_t packed_bytes, Codec codec);

}  // namespace rumbo::formats::ros
