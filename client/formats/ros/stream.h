#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>

#include "client/formats/ros/messages.h"

namespace rumbo::formats::ros {

// What one pass shows of a topic, or of the transform between two frames.
struct Stream {
  struct Joint {
    bool is_whole = true;  // Whether its position always is a whole number.
    double largest = 0;
    bool is_zero = true;  // In the last message.
    int falls_to_zero = 0;
  };

  // After `count` has been raised for it.
  void Add(const Message& message, Stamp log_time);

  Topic topic;
  Kind kind = Kind::kOther;
  std::uint64_t count = 0;
  std::uint64_t malformed = 0;
  bool is_unsorted = false;  // Whether its log times ever go back.
  Stamp last_log_time = 0;
  std::optional<Message> first;
  std::set<std::string> frames;  // Up to one more than a robot can have lidars.
  bool moves = false;            // Whether its pose ever differs from the first.
  bool has_place = false;        // Whether it ever has one on the Earth.
  double lag_s = 0;              // From stamp to log, on average.
  Eigen::Vector3d acceleration = Eigen::Vector3d::Zero();  // On average.
  std::map<std::string, Joint> joints;                     // That have positions.
};

// Whether the name, in lower case, has a match of the regular expression.
bool Matches(const std::string& name, const char* pattern);

}  // namespace rumbo::formats::ros
