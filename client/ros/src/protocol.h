#pragma once

#include <cstdint>
#include <cstring>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

// What a node and its bridge, `rumbo-server --ros-node`, say to each other over a socket. They may
// be of different releases, so each ignores a verb that it does not know. This is C++17, for ROS 1.
//
// From the node. Those with a question mark get one `answer ERROR ...`, where no error is empty.
//   start? VERSION ROLE NAMESPACE NAME IS_RESTART PARAMETER...   The answer lists the defaults.
//                     ROLE is 1 or 2 for AMCL in that ROS, or else `slam`.
//   change? PARAMETER...
//   active 0|1
//   message TOPIC TYPE BYTES [NANOSECONDS]   With ROS's time, if it was taken as it came.
//   pose? BYTES       A PoseWithCovarianceStamped.
//   search            Gives up the pose.
//   repeat            Publishes the pose again.
//   call ID SERVICE [ARGUMENT]   One of slam_toolbox's. It gets a `reply` once that is done.
//   tick NANOSECONDS  Once a second, with ROS's time.
//   flush?            Waits until the server has answered all readings, or is found to be away.
//
// From the bridge:
//   subscribe TOPIC TYPE DELIVERY, unsubscribe TOPIC, advertise TOPIC TYPE DELIVERY
//   publish TOPIC BYTES
//   log LEVEL TEXT
//   reply ID RESULT
//   keep KEY VERB ...   A frame to send to the next bridge after `start`. With no verb, none.
//   will TOPIC BYTES    What to publish if the bridge ends, and no other starts.
//
// A parameter is two words: its name, and its value after a letter for its type.
namespace rumbo_ros {

using Frame = std::vector<std::string>;

inline constexpr const char* kProtocolVersion = "1";

// The key of the only kept frame that outlasts a cleanup.
inline constexpr const char* kPoseKey = "pose";
// In ROS 1, a map that a service brings is a message on this topic.
inline constexpr const char* kServedMap = "static_map";

// Those of diagnostic_msgs/DiagnosticStatus.
enum class Level : std::uint8_t { kOk, kWarn, kError };

// A list has a line for each.
enum class Type : char {
  kBool = 'b',
  kInteger = 'i',
  kNumber = 'd',
  kText = 's',
  kNames = 'l',
  kNumbers = 'n',
  kOther = '?'
};

inline std::string Typed(Type type, const std::string& text) {
  return static_cast<char>(type) + text;
}

// How a topic is delivered. A busy one is read only before a message of another, which saves waking
// for each. A lidar's topic may turn out to have another type.
enum class Delivery : char {
  kLidar = 'l',
  kLargeLidar = 'L',
  kSensor = 's',
  kBusySensor = 'S',
  kReliable = 'r',
  kBusyReliable = 'R',
  kLatched = 't',
  kService = 'v',
};

// Each frame and each word in it begins with its size, in four bytes.
inline void AppendFrame(const Frame& frame, std::string& bytes) {
  const auto append_size = [&bytes](std::size_t size) {
    const auto narrow = static_cast<std::uint32_t>(size);
    bytes.append(reinterpret_cast<const char*>(&narrow), sizeof narrow);
  };
  std::size_t size = 0;
  for (const std::string& word : frame) size += sizeof(std::uint32_t) + word.size();
  append_size(size);
  for (const std::string& word : frame) {
    append_size(word.size());
    bytes += word;
  }
}

// Gathers the bytes from a socket, and cuts them into frames.
class FrameReader {
 public:
  void Add(std::string_view bytes) { bytes_ += bytes; }

  std::optional<Frame> Next() {
    std::string_view rest = std::string_view(bytes_).substr(taken_);
    std::optional<std::string_view> words = TakeSized(rest);
    if (!words) {
      if (taken_ > 0) std::string(bytes_, taken_).swap(bytes_);  // Which frees a map's megabytes.
      taken_ = 0;
      return std::nullopt;
    }
    taken_ = bytes_.size() - rest.size();
    Frame frame;
    while (const std::optional<std::string_view> word = TakeSized(*words))
      frame.emplace_back(*word);
    if (frame.empty()) frame.emplace_back();
    return frame;
  }

 private:
  static std::optional<std::string_view> TakeSized(std::string_view& bytes) {
    std::uint32_t size = 0;
    if (bytes.size() < sizeof size) return std::nullopt;
    std::memcpy(&size, bytes.data(), sizeof size);
    if (bytes.size() - sizeof size < size) return std::nullopt;
    const std::string_view taken = bytes.substr(sizeof size, size);
    bytes.remove_prefix(sizeof size + size);
    return taken;
  }

  std::string bytes_;
  std::size_t taken_ = 0;
};

}  // namespace rumbo_ros
