#pragma once

#include <map>
#include <optional>
#include <string>

#include "client/formats/ros/bag.h"
#include "client/formats/ros/messages.h"

namespace rumbo::formats::ros {

// What one pass over a bag shows.
struct Survey {
  struct Stream {
    Topic topic;
    Kind kind = Kind::kOther;
    std::uint64_t count = 0;
    std::uint64_t malformed = 0;
    std::optional<Message> first;
    bool moves = false;  // Whether its pose ever differs from the first.
    double lag_s = 0;    // From stamp to log, on average.
    Eigen::Vector3d acceleration = Eigen::Vector3d::Zero();  // On average.
    bool positions_are_whole = true;
    double largest_position = 0;
  };

  static absl::StatusOr<Survey> Of(const Bag& bag, const Warn& warn);

  // Through the first transform of each frame. Nothing if they are not joined, or only by what
  // moves.
  std::optional<Eigen::Isometry3d> Between(const std::string& base, const std::string& frame) const;

  std::map<std::string, Stream> topics;
  std::map<std::string, Stream> transforms;  // By the child's frame.
};

}  // namespace rumbo::formats::ros
