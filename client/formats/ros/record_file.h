#pragma once

#include <string>

#include "client/formats/ros/byte_stream.h"
#include "client/formats/ros/container.h"
#include "client/formats/ros/cursor.h"

namespace rumbo::formats::ros {

// A file of records, some of which are chunks of more records, as in ROS 1 bags and MCAP. It is
// read from front to back, without its index, so one that was cut short yields what it holds. After
// the end or a failure, reads give nothing.
class RecordFile {
 public:
  // The whole file may be in zstd.
  static absl::StatusOr<RecordFile> Open(const Path& path);

  // Whether another record follows.
  bool More();

  // Valid until the next call.
  std::string_view Take(std::uint64_t size);
  template <typename T>
  T Number() {
    return Cursor(Take(sizeof(T))).Number<T>();
  }
  void Skip(std::uint64_t size);

  // The records that follow are those of a chunk. A `crc` of zero is not checked.
  void EnterChunk(std::string_view compression, std::uint64_t packed_bytes, std::uint64_t bytes,
                  std::uint32_t crc = 0, std::uint64_t trailing_bytes = 0);

  void Fail(std::string_view cause);
  bool ok() const { return status_.ok() && !cut_short_; }
  const absl::Status& status() const { return status_; }
  bool cut_short() const { return cut_short_; }
  std::uint64_t size() const { return file_->size(); }
  double progress() const;

 private:
  RecordFile(Path path, std::unique_ptr<FileStream> file)
      : path_(std::move(path)), file_(std::move(file)) {}

  ByteStream& outer() const { return whole_ ? *whole_ : *file_; }
  std::size_t Read(char* out, std::size_t size);
  void RanOut();

  Path path_;
  std::unique_ptr<FileStream> file_;
  std::unique_ptr<ByteStream> whole_;
  std::unique_ptr<ByteStream> chunk_;
  std::uint64_t left_in_chunk_ = 0;
  std::uint64_t after_chunk_ = 0;  // Bytes to skip.
  std::uint32_t expected_crc_ = 0;
  std::uint32_t crc_ = 0;
  std::optional<char> peeked_;
  std::string taken_;
  absl::Status status_;
  bool cut_short_ = false;
};

}  // namespace rumbo::formats::ros
