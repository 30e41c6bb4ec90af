#pragma once

#include <memory>

#include "client/formats/files.h"
#include "client/formats/ros/container.h"

namespace rumbo::formats::ros {

// A ROS 1 bag or an MCAP file that is being written, with its index. Any failure shows in Close.
class BagFile {
 public:
  // Whether the name ends in .bag or .mcap, which chooses the format.
  static bool Takes(const Path& path);
  static absl::StatusOr<std::unique_ptr<BagFile>> Create(const Path& path);

  virtual ~BagFile() = default;
  virtual Encoding encoding() const = 0;

  // `type` is one of definitions.h. `time` never falls.
  virtual void Write(const std::string& topic, const std::string& type, Stamp time,
                     const std::string& message) = 0;
  virtual absl::Status Close() = 0;
};

}  // namespace rumbo::formats::ros
