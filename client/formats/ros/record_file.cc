#include "client/formats/ros/record_file.h"

#include <fmt/core.h>
#include <zlib.h>

#include <map>
#include <utility>

#include "client/formats/files.h"
#include "core/base/status_macros.h"

namespace rumbo::formats::ros {

absl::StatusOr<RecordFile> RecordFile::Open(const Path& path) {
  RUMBO_ASSIGN_OR_RETURN(auto stream, FileStream::Open(path));
  RecordFile file(path, std::move(stream));
  if (ReadStart(path, kZstdMagic.size()) == kZstdMagic)
    file.whole_ = Unpack(*file.file_, file.size(), Codec::kZstd);
  return file;
}

bool RecordFile::More() {
  char first = 0;
  if (ok() && chunk_ && Read(&first, 1) == 0) {
    if (chunk_->damaged() || left_in_chunk_ > 0) RanOut();
    if (ok() && crc_ != expected_crc_) Fail("a chunk's checksum is wrong");
    chunk_.reset();
    Skip(after_chunk_);
  }
  if (ok() && !chunk_ && Read(&first, 1) == 0) {
    if (outer().damaged()) RanOut();
    return false;
  }
  peeked_ = first;
  return ok();
}

std::size_t RecordFile::Read(char* out, std::size_t size) {
  if (size > 0 && peeked_) {
    *out = *std::exchange(peeked_, std::nullopt);
    return 1 + Read(out + 1, size - 1);
  }
  if (!chunk_) return outer().Read(out, size);
  const std::size_t count = chunk_->Read(out, size);
  if (count > left_in_chunk_) Fail("a chunk holds more than its header says");
  left_in_chunk_ -= std::min<std::uint64_t>(count, left_in_chunk_);
  if (expected_crc_ != 0 && count > 0)
    crc_ = crc32_z(crc_, reinterpret_cast<const Bytef*>(out), count);
  return count;
}

std::string_view RecordFile::Take(std::uint64_t size) {
  if (size > kMaxRecordBytes)
    Fail(fmt::format("a record claims {} bytes; the limit is 16 MiB", size));
  if (!ok()) return {};
  taken_.resize(size);
  if (Read(taken_.data(), size) < size) RanOut();
  return ok() ? taken_ : std::string_view();
}

void RecordFile::Skip(std::uint64_t size) {
  constexpr std::uint64_t kPieceBytes = 1 << 16;
  if (chunk_ && size > left_in_chunk_) Fail("a record runs past the end of its chunk");
  while (ok() && chunk_ && size > 0) size -= Take(std::min(size, kPieceBytes)).size();
  if (ok() && outer().Skip(size) < size) RanOut();
}

void RecordFile::EnterChunk(std::string_view compression, std::uint64_t packed_bytes,
                            std::uint64_t bytes, std::uint32_t crc, std::uint64_t trailing_bytes) {
  const std::map<std::string_view, Codec> codecs = {{"", Codec::kNone},
                                                    {"none", Codec::kNone},
                                                    {"bz2", Codec::kBzip2},
                                                    {"lz4", Codec::kLz4},
                                                    {"zstd", Codec::kZstd}};
  if (!codecs.contains(compression))
    Fail("a chunk's compression is " + Quoted(compression) + ", not bz2, lz4 or zstd");
  if (chunk_) Fail("a chunk lies inside a chunk");
  if (bytes > UINT32_MAX) Fail(fmt::format("a chunk claims {} bytes; the limit is 4 GiB", bytes));
  if (!ok()) return;
  chunk_ = Unpack(outer(), packed_bytes, codecs.at(compression));
  left_in_chunk_ = bytes;
  after_chunk_ = trailing_bytes;
  expected_crc_ = crc;
  crc_ = 0;
}

void RecordFile::RanOut() {
  char more = 0;
  if (outer().damaged() || (chunk_ && chunk_->damaged())) {
    Fail("the compressed data is damaged");
  } else if (chunk_ && outer().Read(&more, 1) > 0) {
    Fail("a chunk holds less than its header says");
  } else {
    cut_short_ = true;
  }
}

void RecordFile::Fail(std::string_view cause) {
  if (ok())
    status_ = FileError(path_, 0, fmt::format("before byte {}: {}", file_->position(), cause));
}

double RecordFile::progress() const {
  return static_cast<double>(file_->position()) / static_cast<double>(file_->size() + 1);
}

}  // namespace rumbo::formats::ros
