#include "client/formats/ros/bag.h"

#include <yaml-cpp/yaml.h>
#include <zstd.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <utility>

#include "absl/strings/str_replace.h"
#include "client/formats/files.h"
#include "client/formats/ros/byte_stream.h"
#include "core/base/status_macros.h"

namespace rumbo::formats::ros {
namespace {

constexpr std::size_t kLongestTopic = 256;
constexpr std::uint64_t kMostPacking = 200;

enum class Format { kNone, kRos1, kMcap, kSqlite };

bool IsPacked(const Path& path) { return ReadStart(path, kZstdMagic.size()) == kZstdMagic; }

Format FormatOf(const Path& path) {
  std::string start = ReadStart(path, 16);
  if (const auto file = FileStream::Open(path); start.starts_with(kZstdMagic) && file.ok())
    start.resize(Unpack(**file, (*file)->size(), Codec::kZstd)->Read(start.data(), start.size()));
  for (const char* magic : {"#ROSBAG", "#ROSRECORD", "#ROSLOG"}) {
    if (start.starts_with(magic)) return Format::kRos1;
  }
  if (start.starts_with("\x89MCAP")) return Format::kMcap;
  return start.starts_with("SQLite format 3") ? Format::kSqlite : Format::kNone;
}

// Those that a ROS 2 bag's metadata.yaml names. It may be missing or stale, as after a crash.
std::vector<Path> ListedFiles(const Path& folder) {
  const absl::StatusOr<std::string> text = ReadFile(folder / "metadata.yaml", kMaxRecordBytes / 16);
  std::vector<Path> files;
  try {
    const YAML::Node root = YAML::Load(text.value_or(""));
    for (const YAML::Node& name : root["rosbag2_bagfile_information"]["relative_file_paths"]) {
      // Early versions put the folder's name before each.
      files.push_back(folder / Path(name.Scalar()).filename());
      if (FormatOf(files.back()) == Format::kNone) return {};
    }
  } catch (const YAML::Exception&) {
    return {};
  }
  return files;
}

// With run_10 after run_9.
std::vector<Path> FilesOf(const Path& path) {
  std::vector<Path> files;
  std::error_code error;
  if (!is_directory(path, error))
    return FormatOf(path) == Format::kNone ? files : std::vector{path};
  if (std::vector<Path> listed = ListedFiles(path); !listed.empty()) return listed;
  for (const auto& entry : std::filesystem::directory_iterator(path, error)) {
    const Path& file = entry.path();
    // `ros2 bag play` leaves an unpacked copy beside a compressed file, and `rosbag` keeps a
    // backup.
    const bool is_spare =
        (file.extension() == ".zstd" && exists(Path(file).replace_extension(), error)) ||
        file.string().ends_with(".orig.bag") || file.extension() == ".db";
    if (!is_spare && FormatOf(file) != Format::kNone) files.push_back(file);
  }
  std::ranges::sort(
      files, [](const Path& a, const Path& b) { return strverscmp(a.c_str(), b.c_str()) < 0; });
  return files;
}

}  // namespace

Topic Topic::Named(std::string_view name, std::string_view type, Encoding encoding) {
  return {std::string(name.starts_with('/') ? "" : "/").append(name.substr(0, kLongestTopic)),
          absl::StrReplaceAll(std::string(type.substr(0, kLongestTopic)), {{"/msg/", "/"}}),
          encoding};
}

class Bag::Reader final : public Container {
 public:
  Reader(std::shared_ptr<const Bag> bag, Wanted wanted, Warn warn)
      : bag_(std::move(bag)), wanted_(std::move(wanted)), warn_(std::move(warn)) {}

  absl::StatusOr<std::optional<Envelope>> Next() override {
    for (; index_ < bag_->files_.size(); ++index_) {
      const File& file = bag_->files_[index_];
      if (!open_) {
        RUMBO_ASSIGN_OR_RETURN(open_, OpenFile(file));
      }
      RUMBO_ASSIGN_OR_RETURN(std::optional<Envelope> envelope, open_->Next());
      if (envelope) {
        if (envelope->data) envelope->data = Unpacked(*envelope);
        return envelope;
      }
      if (open_->was_cut_short())
        warn_(Located(file.name, 0, "the recording was cut short; using what it holds"));
      open_.reset();
    }
    return std::nullopt;
  }

  bool has_bzip2() const override { return open_ && open_->has_bzip2(); }

  double progress() const override {
    return (static_cast<double>(index_) + (open_ ? open_->progress() : 0)) /
           static_cast<double>(bag_->files_.size());
  }

 private:
  absl::StatusOr<std::unique_ptr<Container>> OpenFile(const File& file) const {
    const Format format = FormatOf(file.path);
    if (format == Format::kSqlite) return OpenSqliteBag(file.path, file.name, wanted_);
    return (format == Format::kMcap ? OpenMcap : OpenRos1Bag)(file.path, wanted_);
  }

  // rosbag2 can compress each message by itself. One that does not unpack is then found malformed.
  std::string_view Unpacked(const Envelope& envelope) {
    const std::string_view data = *envelope.data;
    if (envelope.topic->encoding != Encoding::kCdr || !data.starts_with(kZstdMagic)) return data;
    const std::uint64_t size = ZSTD_getFrameContentSize(data.data(), data.size());
    if (size > kMaxRecordBytes) return data;
    message_.resize(size);
    return ZSTD_decompress(message_.data(), size, data.data(), data.size()) == size ? message_
                                                                                    : data;
  }

  std::shared_ptr<const Bag> bag_;
  Wanted wanted_;
  Warn warn_;
  std::size_t index_ = 0;
  std::unique_ptr<Container> open_;
  std::string message_;
};

bool Bag::Is(const Path& path) { return !FilesOf(path).empty(); }

absl::StatusOr<std::shared_ptr<const Bag>> Bag::Open(const Path& path) {
  std::shared_ptr<Bag> bag(new Bag(path));
  for (const Path& name : FilesOf(path)) {
    File& file = bag->files_.emplace_back(File{name, name});
    // A recorder that crashed leaves its last messages in SQLite's log.
    const Path log = name.string() + "-wal";
    const bool has_log = !ReadStart(log, 1).empty();
    if (FormatOf(name) != Format::kSqlite || !(has_log || IsPacked(name))) continue;
    RUMBO_ASSIGN_OR_RETURN(file.path, bag->Copy(name, IsPacked(name)));
    if (has_log) RUMBO_RETURN_IF_ERROR(bag->Copy(log, false).status());
  }
  if (bag->files_.empty()) return FileError(path, 0, "not a ROS bag");
  return bag;
}

absl::StatusOr<Path> Bag::Copy(const Path& file, bool unpacks) {
  if (copies_.empty()) {
    std::error_code shows_next;
    std::string folder = std::filesystem::temp_directory_path(shows_next) / "rumbo-XXXXXX";
    if (mkdtemp(folder.data()) == nullptr) return SystemError(folder, "create");
    copies_ = folder;
  }
  Path copy = copies_ / file.filename();
  RUMBO_ASSIGN_OR_RETURN(const auto source, FileStream::Open(file));
  RUMBO_ASSIGN_OR_RETURN(OutputFile out, OutputFile::Create(copy));
  const auto bytes = Unpack(*source, source->size(), unpacks ? Codec::kZstd : Codec::kNone);
  std::string block(1 << 16, '\0');
  std::uint64_t total = 0;
  while (const std::size_t count = bytes->Read(block.data(), block.size())) {
    total += count;
    if (total > kMostPacking * source->size() + kMaxRecordBytes)
      return FileError(
          file, 0, "unpacks to over 200 times its size; unpack it with `zstd -d` if that is right");
    out.Write({block.data(), count});
  }
  if (bytes->damaged()) return FileError(file, 0, "the compressed data is damaged");
  RUMBO_RETURN_IF_ERROR(out.Close());
  return copy;
}

std::uint64_t Bag::most_bytes() const {
  std::uint64_t bytes = kMaxRecordBytes;
  for (const File& file : files_) {
    std::error_code error;
    const std::uintmax_t size = file_size(file.path, error);
    bytes += error ? 0 : kMostPacking * size;
  }
  return bytes;
}

Bag::~Bag() {
  std::error_code ignored;
  if (!copies_.empty()) remove_all(copies_, ignored);
}

std::unique_ptr<Container> Bag::Read(Wanted wanted, Warn warn) const {
  return std::make_unique<Reader>(shared_from_this(), std::move(wanted), std::move(warn));
}

}  // namespace rumbo::formats::ros
