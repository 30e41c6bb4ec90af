// The ROS 1 bag format, version 2.0.

#include <map>
#include <utility>

#include "client/formats/files.h"
#include "client/formats/ros/record_file.h"
#include "core/base/status_macros.h"

namespace rumbo::formats::ros {
namespace {

constexpr std::string_view kMagic = "#ROSBAG V2.0\n";
constexpr std::uint64_t kIndexEntryBytes = 12;
enum Op : std::uint8_t {
  kMessageData = 2,
  kBagHeader = 3,
  kIndex = 4,
  kChunkData = 5,
  kChunkInfo = 6,
  kConnection = 7
};

// The value of one of a header's name=value fields. Empty if it has none.
std::string_view Field(std::string_view header, std::string_view name) {
  for (Cursor fields(header); fields.ok() && fields.left() > 0;) {
    const std::string_view field = fields.String();
    if (field.starts_with(name) && field.substr(name.size()).starts_with('='))
      return field.substr(name.size() + 1);
  }
  return {};
}

template <typename T>
T NumberField(std::string_view header, std::string_view name) {
  return Cursor(Field(header, name)).Number<T>();
}

class Ros1Bag final : public Container {
 public:
  Ros1Bag(RecordFile file, Wanted wanted) : file_(std::move(file)), wanted_(std::move(wanted)) {}

  absl::StatusOr<std::optional<Envelope>> Next() override {
    while (!ended_ && file_.More()) {
      header_ = file_.Take(file_.Number<std::uint32_t>());
      const auto size = file_.Number<std::uint32_t>();
      const auto op = NumberField<std::uint8_t>(header_, "op");
      if (op == 0) file_.Fail("a record has no op field");
      if (op == kMessageData) {
        const std::optional<Envelope> envelope = ReadMessage(size);
        if (file_.ok()) return envelope;
      } else if (op == kConnection) {
        AddConnection(file_.Take(size));
      } else if (op == kChunkData) {
        // A recorder fills in a chunk's sizes when it closes it.
        const auto bytes = NumberField<std::uint32_t>(header_, "size");
        const bool is_open = size == 0 && !has_index_;
        has_bzip2_ |= Field(header_, "compression") == "bz2";
        file_.EnterChunk(Field(header_, "compression"), is_open ? file_.size() : size,
                         is_open ? UINT32_MAX : bytes);
      } else if (op == kIndex) {
        // Early recorders wrote a wrong length for these.
        file_.Skip(kIndexEntryBytes * NumberField<std::uint32_t>(header_, "count"));
      } else {
        ended_ = op == kChunkInfo;
        if (op == kBagHeader) has_index_ = NumberField<std::uint64_t>(header_, "index_pos") != 0;
        file_.Skip(size);
      }
    }
    RUMBO_RETURN_IF_ERROR(file_.status());
    return std::nullopt;
  }

  bool was_cut_short() const override { return file_.cut_short() || !has_index_; }
  bool has_bzip2() const override { return has_bzip2_; }
  double progress() const override { return file_.progress(); }

 private:
  void AddConnection(std::string_view data) {
    if (topics_.size() >= kMaxTopics) file_.Fail("there are over 10000 connections");
    topics_.try_emplace(
        NumberField<std::uint32_t>(header_, "conn"),
        Topic::Named(Field(header_, "topic"), Field(data, "type"), Encoding::kRos1));
  }

  std::optional<Envelope> ReadMessage(std::uint32_t size) {
    const auto topic = topics_.find(NumberField<std::uint32_t>(header_, "conn"));
    if (topic == topics_.end()) {
      file_.Fail("a message comes before its connection");
      return std::nullopt;
    }
    Cursor time(Field(header_, "time"));
    const Stamp seconds = time.Number<std::uint32_t>();
    Envelope envelope = {&topic->second, seconds * kSecond + time.Number<std::uint32_t>()};
    if (wanted_(topic->second) && !topic->second.IsPassedOver(size)) {
      envelope.data = file_.Take(size);
    } else {
      file_.Skip(size);
    }
    return envelope;
  }

  RecordFile file_;
  Wanted wanted_;
  std::string header_;
  std::map<std::uint32_t, Topic> topics_;
  bool has_index_ = false;
  bool has_bzip2_ = false;
  bool ended_ = false;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Container>> OpenRos1Bag(const Path& path, Wanted wanted) {
  RUMBO_ASSIGN_OR_RETURN(RecordFile file, RecordFile::Open(path));
  if (file.Take(kMagic.size()) == kMagic)
    return std::make_unique<Ros1Bag>(std::move(file), std::move(wanted));
  return FileError(
      path, 0,
      "this bag's format is obsolete, or damaged: only \"#ROSBAG V2.0\" is read, and it starts " +
          Quoted(ReadStart(path, 15)) + ". ROS's `rosbag fix` converts old bags");
}

}  // namespace rumbo::formats::ros
