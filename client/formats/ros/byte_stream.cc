#include "client/formats/ros/byte_stream.h"

#include <bzlib.h>
#include <lz4frame.h>
#include <zstd.h>

#include <algorithm>
#include <array>
#include <fstream>
#include <span>

#include "client/formats/files.h"

namespace rumbo::formats::ros {
namespace {

constexpr std::size_t kBlockBytes = 1 << 16;

class File final : public FileStream {
 public:
  File(const Path& path, std::uint64_t size) : file_(path, std::ios::binary), size_(size) {}

  bool is_open() const { return file_.is_open(); }
  std::uint64_t position() const override { return position_; }
  std::uint64_t size() const override { return size_; }

  std::size_t Read(char* out, std::size_t size) override {
    const auto count =
        static_cast<std::size_t>(file_.read(out, static_cast<std::streamsize>(size)).gcount());
    position_ += count;
    return count;
  }

  std::uint64_t Skip(std::uint64_t size) override {
    if (size < kBlockBytes) return ByteStream::Skip(size);  // A seek would drop the buffer.
    size = std::min(size, size_ - std::min(position_, size_));
    position_ += size;
    file_.seekg(static_cast<std::streamoff>(position_));
    return size;
  }

 private:
  std::ifstream file_;
  std::uint64_t size_;
  std::uint64_t position_ = 0;
};

class Slice final : public ByteStream {
 public:
  Slice(ByteStream& source, std::uint64_t size) : source_(source), left_(size) {}
  ~Slice() override { source_.Skip(left_); }

  std::size_t Read(char* out, std::size_t size) override {
    const std::size_t count = source_.Read(out, std::min<std::uint64_t>(size, left_));
    left_ -= count;
    return count;
  }

 private:
  ByteStream& source_;
  std::uint64_t left_;
};

// Each decoder moves what it can from `in` to `out`, shortens both, and returns false on damage.
struct Bzip2 {
  Bzip2() { BZ2_bzDecompressInit(&stream, 0, 0); }
  Bzip2(const Bzip2&) = delete;
  Bzip2& operator=(const Bzip2&) = delete;
  ~Bzip2() { BZ2_bzDecompressEnd(&stream); }

  bool Step(std::span<char>& in, std::span<char>& out) {
    if (ended) return true;
    stream.next_in = in.data();
    stream.avail_in = in.size();
    stream.next_out = out.data();
    stream.avail_out = out.size();
    const int result = BZ2_bzDecompress(&stream);
    in = in.last(stream.avail_in);
    out = out.last(stream.avail_out);
    ended = result == BZ_STREAM_END;
    return ended || result == BZ_OK;
  }

  bz_stream stream = {};
  bool ended = false;
};

struct Lz4 {
  static LZ4F_dctx* Create() {
    LZ4F_dctx* created = nullptr;
    LZ4F_createDecompressionContext(&created, LZ4F_VERSION);
    return created;
  }

  bool Step(std::span<char>& in, std::span<char>& out) const {
    std::size_t taken = in.size();
    std::size_t given = out.size();
    if (LZ4F_isError(
            LZ4F_decompress(context.get(), out.data(), &given, in.data(), &taken, nullptr)) != 0)
      return false;
    in = in.subspan(taken);
    out = out.subspan(given);
    return true;
  }

  std::unique_ptr<LZ4F_dctx, LZ4F_errorCode_t (*)(LZ4F_dctx*)> context = {
      Create(), LZ4F_freeDecompressionContext};
};

// It refuses by itself a frame that needs a window of over 128 MiB.
struct Zstd {
  bool Step(std::span<char>& in, std::span<char>& out) const {
    ZSTD_inBuffer from = {in.data(), in.size(), 0};
    ZSTD_outBuffer to = {out.data(), out.size(), 0};
    if (ZSTD_isError(ZSTD_decompressStream(context.get(), &to, &from)) != 0) return false;
    in = in.subspan(from.pos);
    out = out.subspan(to.pos);
    return true;
  }

  std::unique_ptr<ZSTD_DCtx, std::size_t (*)(ZSTD_DCtx*)> context = {ZSTD_createDCtx(),
                                                                     ZSTD_freeDCtx};
};

template <typename Decoder>
class Decompressed final : public ByteStream {
 public:
  Decompressed(ByteStream& source, std::uint64_t size) : packed_(source, size) {}

  std::size_t Read(char* data, std::size_t size) override {
    std::span out(data, size);
    for (bool moved = true; moved && !out.empty() && !damaged_;) {
      if (in_.empty()) in_ = std::span(block_).first(packed_.Read(block_.data(), block_.size()));
      const std::size_t before = in_.size() + out.size();
      damaged_ = !decoder_.Step(in_, out);
      moved = in_.size() + out.size() < before;
    }
    return size - out.size();
  }

  bool damaged() const override { return damaged_; }

 private:
  Slice packed_;
  Decoder decoder_;
  std::array<char, kBlockBytes> block_;
  std::span<char> in_;
  bool damaged_ = false;
};

}  // namespace

std::uint64_t ByteStream::Skip(std::uint64_t size) {
  std::array<char, kBlockBytes> block;
  std::uint64_t skipped = 0;
  for (std::size_t count = 1; skipped < size && count > 0; skipped += count)
    count = Read(block.data(), std::min<std::uint64_t>(size - skipped, block.size()));
  return skipped;
}

absl::StatusOr<std::unique_ptr<FileStream>> FileStream::Open(const Path& path) {
  std::error_code error;
  auto file = std::make_unique<File>(path, file_size(path, error));
  if (error || !file->is_open()) return SystemError(path, "open");
  return file;
}

std::unique_ptr<ByteStream> Unpack(ByteStream& source, std::uint64_t packed_bytes, Codec codec) {
  switch (codec) {
    case Codec::kBzip2:
      return std::make_unique<Decompressed<Bzip2>>(source, packed_bytes);
    case Codec::kLz4:
      return std::make_unique<Decompressed<Lz4>>(source, packed_bytes);
    case Codec::kZstd:
      return std::make_unique<Decompressed<Zstd>>(source, packed_bytes);
    case Codec::kNone:
      break;
  }
  return std::make_unique<Slice>(source, packed_bytes);
}

}  // namespace rumbo::formats::ros
