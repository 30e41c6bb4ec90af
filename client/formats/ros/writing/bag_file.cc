#include "client/formats/ros/writing/bag_file.h"

#include <map>

#include "absl/strings/ascii.h"
#include "client/formats/ros/encoder.h"
#include "client/formats/ros/writing/definitions.h"
#include "core/base/status_macros.h"

namespace rumbo::formats::ros {
namespace {

constexpr std::size_t kWrittenChunkBytes = 768 << 10;

// Both formats pack their numbers as ROS 1 does.
Encoder Packed() { return Encoder(Encoding::kRos1); }
template <typename T>
std::string Raw(T value) {
  return Packed().Number(value).bytes();
}
std::string Sized(const std::string& bytes) { return Packed().Bytes(bytes).bytes(); }

// What the two share: messages go into chunks, each of which is followed by its index.
class ChunkedFile : public BagFile {
 public:
  explicit ChunkedFile(OutputFile file) : file_(std::move(file)) {}

  void Write(const std::string& topic, const std::string& type, Stamp time,
             const std::string& message) override {
    const auto [entry, is_new] = ids_.emplace(topic, ids_.size());
    const std::uint32_t id = entry->second;
    if (is_new) chunk_.records += Declare(id, topic, type);
    if (chunk_.index.empty()) chunk_.first = time;
    chunk_.last = time;
    chunk_.index[id].emplace_back(time, chunk_.records.size());
    chunk_.records += MessageRecord(id, time, message);
    if (chunk_.records.size() >= kWrittenChunkBytes) PutChunk(std::exchange(chunk_, {}));
  }

  absl::Status Close() override {
    if (!chunk_.index.empty()) PutChunk(chunk_);
    PutEnd();
    return file_.Close();
  }

 protected:
  struct Chunk {
    std::string records;
    Stamp first = 0;
    Stamp last = 0;
    // For each topic, its messages' times and places in `records`.
    std::map<std::uint32_t, std::vector<std::pair<Stamp, std::uint64_t>>> index;
  };

  virtual std::string Declare(std::uint32_t id, const std::string& topic,
                              const std::string& type) = 0;
  virtual std::string MessageRecord(std::uint32_t id, Stamp time, const std::string& message) = 0;
  virtual void PutChunk(const Chunk& chunk) = 0;
  virtual void PutEnd() = 0;

  void Put(const std::string& bytes) {
    file_.Write(bytes);
    offset_ += bytes.size();
  }
  OutputFile& file() { return file_; }
  std::uint64_t offset() const { return offset_; }
  std::uint32_t topics() const { return ids_.size(); }

 private:
  OutputFile file_;
  std::uint64_t offset_ = 0;
  std::map<std::string, std::uint32_t> ids_;
  Chunk chunk_;
};

class Ros1File final : public ChunkedFile {
 public:
  explicit Ros1File(OutputFile output) : ChunkedFile(std::move(output)) {
    Put(std::string(kMagic) + Head(0));
  }
  Encoding encoding() const override { return Encoding::kRos1; }

 private:
  static constexpr std::string_view kMagic = "#ROSBAG V2.0\n";
  enum class Op : char { kMessage = 2, kHead, kIndex, kChunk, kChunkInfo, kConnection };

  static std::string Record(Op op, const std::string& fields, const std::string& data) {
    return Sized(Sized("op=" + Raw(op)) + fields) + Sized(data);
  }
  static std::string Time(Stamp time) { return Packed().Time(time).bytes(); }

  std::string Head(std::uint64_t index_offset) const {
    constexpr std::size_t kPaddingBytes = 4027;  // To the 4096 that rosbag writes over.
    return Record(Op::kHead,
                  Sized("index_pos=" + Raw(index_offset)) + Sized("conn_count=" + Raw(topics())) +
                      Sized("chunk_count=" + Raw(chunks_)),
                  std::string(kPaddingBytes, ' '));
  }

  std::string Declare(std::uint32_t id, const std::string& topic,
                      const std::string& type) override {
    std::string record = Record(Op::kConnection, Sized("conn=" + Raw(id)) + Sized("topic=" + topic),
                                Sized("topic=" + topic) + Sized("type=" + type) +
                                    Sized("md5sum=" + std::string(Md5Of(type))) +
                                    Sized("message_definition=" + DefinitionOf(type, encoding())) +
                                    Sized(topic == "/tf_static" ? "latching=1" : "latching=0"));
    connections_ += record;
    return record;
  }

  std::string MessageRecord(std::uint32_t id, Stamp time, const std::string& message) override {
    return Record(Op::kMessage, Sized("conn=" + Raw(id)) + Sized("time=" + Time(time)), message);
  }

  void PutChunk(const Chunk& chunk) override {
    const std::string version = Sized("ver=" + Raw(1));
    const std::uint64_t start = offset();
    Put(Record(
        Op::kChunk,
        Sized("compression=none") + Sized("size=" + Raw<std::uint32_t>(chunk.records.size())),
        chunk.records));
    Encoder counts = Packed();
    for (const auto& [id, entries] : chunk.index) {
      Encoder index = Packed();
      for (const auto& [time, place] : entries) index.Time(time).Count(place);
      Put(Record(
          Op::kIndex,
          version + Sized("conn=" + Raw(id)) + Sized("count=" + Raw<std::uint32_t>(entries.size())),
          index.bytes()));
      counts.Count(id).Count(entries.size());
    }
    chunk_infos_ += Record(Op::kChunkInfo,
                           version + Sized("chunk_pos=" + Raw(start)) +
                               Sized("start_time=" + Time(chunk.first)) +
                               Sized("end_time=" + Time(chunk.last)) +
                               Sized("count=" + Raw<std::uint32_t>(chunk.index.size())),
                           counts.bytes());
    ++chunks_;
  }

  void PutEnd() override {
    file().Overwrite(kMagic.size(), Head(offset()));
    Put(connections_ + chunk_infos_);
  }

  std::string connections_;
  std::string chunk_infos_;
  std::uint32_t chunks_ = 0;
};

class McapFile final : public ChunkedFile {
 public:
  explicit McapFile(OutputFile output) : ChunkedFile(std::move(output)) {
    Put(std::string(kMagic) + Record(Op::kHeader, Sized("ros2") + Sized("rumbo")));
  }
  Encoding encoding() const override { return Encoding::kCdr; }

 private:
  static constexpr std::string_view kMagic = "\x89MCAP0\r\n";
  static constexpr std::uint32_t kNoChecksum = 0;
  enum class Op : char {
    kHeader = 1,
    kFooter,
    kSchema,
    kChannel,
    kMessage,
    kChunk,
    kMessageIndex,
    kChunkIndex,
    kStatistics = 11,
    kDataEnd = 15,
  };

  static std::string Record(Op op, const std::string& content) {
    return Raw(op) + Raw<std::uint64_t>(content.size()) + content;
  }
  // A schema's may not be zero.
  static std::string Id(std::uint32_t id) { return Raw<std::uint16_t>(id + 1); }

  std::string Declare(std::uint32_t id, const std::string& topic,
                      const std::string& type) override {
    const std::string schema =
        Record(Op::kSchema, Id(id) + Sized(std::string(type).insert(type.find('/'), "/msg")) +
                                Sized("ros2msg") + Sized(DefinitionOf(type, encoding())));
    // So that `ros2 bag play` keeps these for whoever subscribes later, as RViz expects.
    constexpr const char* kLatched =
        "- {history: 1, depth: 1, reliability: 1, durability: 1, deadline: {sec: 0, nsec: 0},"
        " lifespan: {sec: 0, nsec: 0}, liveliness: 1, liveliness_lease_duration: {sec: 0, nsec: 0},"
        " avoid_ros_namespace_conventions: false}";
    const std::string metadata = topic == "/tf_static" || topic == "/map"
                                     ? Sized("offered_qos_profiles") + Sized(kLatched)
                                     : "";
    const std::string channel =
        Record(Op::kChannel, Id(id) + Id(id) + Sized(topic) + Sized("cdr") + Sized(metadata));
    schemas_ += schema;
    channels_ += channel;
    return schema + channel;
  }

  std::string MessageRecord(std::uint32_t id, Stamp time, const std::string& message) override {
    return Record(Op::kMessage,
                  Id(id) + Raw<std::uint32_t>(counts_[id]++) + Raw(time) + Raw(time) + message);
  }

  void PutChunk(const Chunk& chunk) override {
    const std::string span = Raw(chunk.first) + Raw(chunk.last);
    const std::string size = Raw<std::uint64_t>(chunk.records.size());
    const std::uint64_t start = offset();
    Put(Record(Op::kChunk, span + size + Raw(kNoChecksum) + Sized("") + size + chunk.records));
    const std::uint64_t end = offset();
    std::string offsets;
    for (const auto& [id, entries] : chunk.index) {
      Encoder index = Packed();
      for (const auto& [time, place] : entries) index.Number(time).Number(place);
      offsets += Id(id) + Raw(offset());
      Put(Record(Op::kMessageIndex, Id(id) + Sized(index.bytes())));
    }
    chunk_indexes_ +=
        Record(Op::kChunkIndex, span + Raw(start) + Raw(end - start) + Sized(offsets) +
                                    Raw(offset() - end) + Sized("") + size + size);
    if (chunks_++ == 0) first_ = chunk.first;
    last_ = chunk.last;
  }

  void PutEnd() override {
    Put(Record(Op::kDataEnd, Raw(kNoChecksum)));
    const std::uint64_t summary = offset();
    std::uint64_t total = 0;
    std::string counts;
    for (const auto& [id, count] : counts_) {
      total += count;
      counts += Id(id) + Raw(count);
    }
    Encoder statistics = Packed();
    statistics.Number(total).Number<std::uint16_t>(topics()).Count(topics());
    statistics.Count(0).Count(0).Count(chunks_).Number(first_).Number(last_).Bytes(counts);
    Put(schemas_ + channels_ + Record(Op::kStatistics, statistics.bytes()) + chunk_indexes_ +
        Record(Op::kFooter, Raw(summary) + Raw<std::uint64_t>(0) + Raw(kNoChecksum)) +
        std::string(kMagic));
  }

  std::string schemas_;
  std::string channels_;
  std::string chunk_indexes_;
  std::map<std::uint32_t, std::uint64_t> counts_;
  std::uint32_t chunks_ = 0;
  Stamp first_ = 0;
  Stamp last_ = 0;
};

std::string EndingOf(const Path& path) { return absl::AsciiStrToLower(path.extension().string()); }

}  // namespace

bool BagFile::Takes(const Path& path) {
  return EndingOf(path) == ".bag" || EndingOf(path) == ".mcap";
}

absl::StatusOr<std::unique_ptr<BagFile>> BagFile::Create(const Path& path) {
  RUMBO_ASSIGN_OR_RETURN(OutputFile file, OutputFile::Create(path));
  if (EndingOf(path) == ".bag") return std::make_unique<Ros1File>(std::move(file));
  return std::make_unique<McapFile>(std::move(file));
}

}  // namespace rumbo::formats::ros
