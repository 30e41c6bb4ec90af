#include "client/formats/ros/tf_history.h"

#include <algorithm>

namespace rumbo::formats::ros {

void TfHistory::Add(Stamp stamp, const Eigen::Isometry3d& pose) {
  samples.insert(std::ranges::upper_bound(samples, stamp, {}, &Sample::stamp),
                 {stamp, pose.translation(), Eigen::Quaterniond(pose.linear())});
}

bool TfHistory::Follow(Stamp stamp, const Eigen::Isometry3d& pose, Stamp memory) {
  if (stamp < newest() - kClockStep) samples.clear();
  const bool is_newest = samples.empty() || stamp > newest();
  if (!is_newest && stamp == newest()) samples.pop_back();
  Add(stamp, pose);
  while (samples.front().stamp < stamp - memory) samples.pop_front();
  return is_newest;
}

Eigen::Isometry3d TfHistory::At(Stamp stamp) const {
  const auto next = std::ranges::upper_bound(samples, stamp, {}, &Sample::stamp);
  const Sample& from = next == samples.begin() ? *next : *(next - 1);
  const Sample& to = next == samples.end() ? from : *next;
  const double share = &from == &to
                           ? 0
                           : (ToSeconds(stamp) - ToSeconds(from.stamp)) /
                                 std::max(ToSeconds(to.stamp) - ToSeconds(from.stamp), 1e-6);
  return Eigen::Translation3d(from.position + share * (to.position - from.position)) *
         from.rotation.slerp(share, to.rotation);
}

}  // namespace rumbo::formats::ros
