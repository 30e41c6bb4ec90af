#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "client/formats/ros/stream.h"

namespace rumbo::formats::ros {

// By their customary names (REP 105).
bool IsOdomFrame(const std::string& frame);
bool IsWorldFrame(const std::string& frame);

// The frames of one /tf and its /tf_static, by tf2's rules: a static transform holds for all time
// and the last one wins, and one that is not a rotation and a translation is ignored.
class TfTree {
 public:
  // Returns whether it is of a new pair of frames.
  bool Add(const Topic& topic, const Message& transform, Stamp log_time);
  // Takes the frames of another tree that this one gives no parent.
  void FillFrom(const TfTree& other);

  // The links from a frame up to its root. Of several parents, the one heard most often counts.
  std::vector<const Stream*> Ancestry(const std::string& frame) const;
  // The nearest odom frame above it, or nothing.
  std::string OdomFrameOf(const std::string& frame) const;
  bool Has(const std::string& frame) const;

  // Those that were not sent as static.
  std::vector<const Stream*> TimedLinks() const;

 private:
  std::map<std::string, Stream> static_;                        // By the child.
  std::map<std::string, std::map<std::string, Stream>> timed_;  // By the child, and the parent.
};

}  // namespace rumbo::formats::ros
