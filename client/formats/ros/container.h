#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "client/formats/diagnostics.h"
#include "core/base/stamp.h"

// The files that hold ROS messages, whatever those mean.
namespace rumbo::formats::ros {

inline constexpr std::size_t kMaxRecordBytes = 16 << 20;
inline constexpr std::size_t kMaxTopics = 10'000;

enum class Encoding { kRos1, kCdr, kOther };

inline Encoding EncodingNamed(std::string_view name) {
  if (name == "ros1") return Encoding::kRos1;
  return name == "cdr" ? Encoding::kCdr : Encoding::kOther;
}

struct Topic {
  // `type` may be in either ROS's spelling.
  static Topic Named(std::string_view name, std::string_view type, Encoding encoding);

  // A cloud that is over the limit is passed over. Any other such message means a damaged file.
  bool is_cloud() const { return type == "sensor_msgs/PointCloud2" || is_livox(); }
  bool is_livox() const { return type.starts_with("livox_") && type.ends_with("/CustomMsg"); }
  bool IsPassedOver(std::uint64_t bytes) const { return is_cloud() && bytes > kMaxRecordBytes; }

  std::string name;
  std::string type;  // As "sensor_msgs/LaserScan".
  Encoding encoding = Encoding::kOther;
};

// It is valid until the next one is read.
struct Envelope {
  const Topic* topic;
  Stamp log_time;
  std::optional<std::string_view> data;  // Only if its topic is wanted.
};

using Wanted = std::function<bool(const Topic&)>;

class Container {
 public:
  virtual ~Container() = default;

  // In the order of the file. Nothing at its end, or where it was cut short.
  virtual absl::StatusOr<std::optional<Envelope>> Next() = 0;

  virtual bool was_cut_short() const { return false; }
  // Whether reading it again would be slow.
  virtual bool has_bzip2() const { return false; }
  virtual double progress() const = 0;
};

absl::StatusOr<std::unique_ptr<Container>> OpenRos1Bag(const Path& path, Wanted wanted);
absl::StatusOr<std::unique_ptr<Container>> OpenMcap(const Path& path, Wanted wanted);
// `path` may be a copy of the file that errors call `name`.
absl::StatusOr<std::unique_ptr<Container>> OpenSqliteBag(const Path& path, const Path& name,
                                                         const Wanted& wanted);

}  // namespace rumbo::formats::ros
