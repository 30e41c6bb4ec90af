#pragma once

#include <map>
#include <string>

#include "absl/status/statusor.h"
#include "client/formats/ros/tf_history.h"

namespace rumbo::bridge {

// The last seconds of a live robot's tf. A frame has the parent that it was last given.
class TfBuffer {
 public:
  struct Transform {
    Eigen::Isometry3d target_from_source;
    Stamp stamp;  // The latest at which all its links are known. Zero if they are static.
  };

  void Add(const formats::ros::Message& transform, bool is_static);

  // At that stamp, or else at the latest. The error says why the two are not joined.
  absl::StatusOr<Transform> Find(const std::string& target, const std::string& source,
                                 Stamp at = 0) const;

 private:
  struct Link {
    std::string parent;
    bool is_static = false;
    formats::ros::TfHistory history;
  };

  std::vector<const Link*> Ancestry(const std::string& frame) const;

  std::map<std::string, Link> links_;  // By the child.
};

}  // namespace rumbo::bridge
