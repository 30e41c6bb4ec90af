#pragma once

#include <memory>
#include <vector>

#include "client/formats/ros/container.h"

namespace rumbo::formats::ros {

// A ROS recording: one file, or a folder with the files of a split one. They are never modified.
class Bag : public std::enable_shared_from_this<Bag> {
 public:
  // By content.
  static bool Is(const Path& path);
  static absl::StatusOr<std::shared_ptr<const Bag>> Open(const Path& path);
  ~Bag();

  const Path& path() const { return path_; }
  // The limit on its size when unpacked. Only a decompression bomb exceeds it.
  std::uint64_t most_bytes() const;

  // All its files in turn. `warn` hears of each that was cut short.
  std::unique_ptr<Container> Read(Wanted wanted, Warn warn) const;

 private:
  class Reader;
  struct File {
    Path name;
    Path path;  // A copy, if SQLite cannot read the file where it is.
  };

  explicit Bag(Path path) : path_(std::move(path)) {}
  absl::StatusOr<Path> Copy(const Path& file, bool unpacks);

  Path path_;
  Path copies_;  // A temporary folder, if any.
  std::vector<File> files_;
};

}  // namespace rumbo::formats::ros
