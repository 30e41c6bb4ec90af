// The MCAP format, version 0.

#include <map>
#include <utility>

#include "client/formats/ros/record_file.h"
#include "core/base/status_macros.h"

namespace rumbo::formats::ros {
namespace {

constexpr std::string_view kMcapMagic = "\x89MCAP0\r\n";
enum McapOp : std::uint8_t {
  kFooter = 2,
  kSchema = 3,
  kChannel = 4,
  kMessage = 5,
  kChunk = 6,
  kDataEnd = 15
};
constexpr std::size_t kMessageHeadBytes = 22;
constexpr std::size_t kChunkHeadBytes = 40;  // Without the name of its compression.

class Mcap final : public Container {
 public:
  Mcap(RecordFile file, Wanted wanted) : file_(std::move(file)), wanted_(std::move(wanted)) {}

  absl::StatusOr<std::optional<Envelope>> Next() override {
    while (!ended_ && file_.More()) {
      const auto op = file_.Number<std::uint8_t>();
      const auto size = file_.Number<std::uint64_t>();
      ended_ = op == kDataEnd || op == kFooter;
      if (op == 0) file_.Fail("a record has the opcode 0");
      if (op == kMessage) {
        const std::optional<Envelope> envelope = ReadMessage(size);
        if (file_.ok()) return envelope;
      } else if (op == kSchema || op == kChannel) {
        Define(op, Cursor(file_.Take(size)));
      } else if (op == kChunk) {
        EnterChunk(size);
      } else {
        file_.Skip(size);
      }
    }
    RUMBO_RETURN_IF_ERROR(file_.status());
    return std::nullopt;
  }

  bool was_cut_short() const override { return !ended_; }
  double progress() const override { return file_.progress(); }

 private:
  void Define(std::uint8_t op, Cursor record) {
    const auto id = record.Number<std::uint16_t>();
    if (op == kSchema) {
      types_[id] = Topic::Named("", record.String(), Encoding::kOther).type;
    } else {
      const std::string& type = types_[record.Number<std::uint16_t>()];
      const std::string_view name = record.String();
      topics_[id] = Topic::Named(name, type, EncodingNamed(record.String()));
    }
    if (!record.ok()) file_.Fail("a schema or a channel is malformed");
  }

  void EnterChunk(std::uint64_t size) {
    file_.Take(2 * sizeof(Stamp));
    const auto bytes = file_.Number<std::uint64_t>();
    const auto crc = file_.Number<std::uint32_t>();
    const std::string compression(file_.Take(file_.Number<std::uint32_t>()));
    const auto packed_bytes = file_.Number<std::uint64_t>();
    const std::uint64_t head_bytes = kChunkHeadBytes + compression.size();
    if (size < head_bytes || packed_bytes > size - head_bytes)
      file_.Fail("a chunk's two lengths disagree");
    // A later version of the format may add fields after the records.
    file_.EnterChunk(compression, packed_bytes, bytes, crc, size - head_bytes - packed_bytes);
  }

  std::optional<Envelope> ReadMessage(std::uint64_t size) {
    Cursor head(file_.Take(kMessageHeadBytes));
    const auto topic = topics_.find(head.Number<std::uint16_t>());
    if (topic == topics_.end() || size < kMessageHeadBytes) {
      file_.Fail("a message is malformed, or comes before its channel");
      return std::nullopt;
    }
    head.Number<std::uint32_t>();  // Its number.
    Envelope envelope = {&topic->second, head.Number<Stamp>()};
    if (wanted_(topic->second) && !topic->second.IsPassedOver(size)) {
      envelope.data = file_.Take(size - kMessageHeadBytes);
    } else {
      file_.Skip(size - kMessageHeadBytes);
    }
    return envelope;
  }

  RecordFile file_;
  Wanted wanted_;
  std::map<std::uint16_t, std::string> types_;
  std::map<std::uint16_t, Topic> topics_;
  bool ended_ = false;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Container>> OpenMcap(const Path& path, Wanted wanted) {
  RUMBO_ASSIGN_OR_RETURN(RecordFile file, RecordFile::Open(path));
  if (file.Take(kMcapMagic.size()) != kMcapMagic)
    return FileError(path, 0, "not an MCAP file of version 0");
  return std::make_unique<Mcap>(std::move(file), std::move(wanted));
}

}  // namespace rumbo::formats::ros
