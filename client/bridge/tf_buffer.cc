#include "client/bridge/tf_buffer.h"

#include <fmt/core.h>

#include <algorithm>

namespace rumbo::bridge {

void TfBuffer::Add(const formats::ros::Message& transform, bool is_static) {
  constexpr std::size_t kMostFrames = 10'000;
  constexpr Stamp kMemory = 10 * kSecond;
  if (!IsSoundTransform(transform) ||
      (links_.size() >= kMostFrames && !links_.contains(transform.child_frame)))
    return;
  Link& link = links_[transform.child_frame];
  if (is_static || link.is_static || link.parent != transform.frame)
    link = {transform.frame, is_static};
  link.history.Follow(is_static ? 0 : transform.stamp, transform.pose, kMemory);
}

std::vector<const TfBuffer::Link*> TfBuffer::Ancestry(const std::string& frame) const {
  std::vector<const Link*> links;
  for (auto found = links_.find(frame);
       found != links_.end() && links.size() < formats::ros::kDeepestTree;
       found = links_.find(found->second.parent))
    links.push_back(&found->second);
  return links;
}

absl::StatusOr<TfBuffer::Transform> TfBuffer::Find(const std::string& target,
                                                   const std::string& source, Stamp at) const {
  using formats::Quoted;
  std::vector<const Link*> up = Ancestry(target);
  std::vector<const Link*> down = Ancestry(source);
  const std::string& target_root = up.empty() ? target : up.back()->parent;
  const std::string& source_root = down.empty() ? source : down.back()->parent;
  if (target_root != source_root) {
    for (const std::string& frame : {source, target}) {
      const auto has = [&](const auto& link) {
        return link.first == frame || link.second.parent == frame;
      };
      if (std::ranges::none_of(links_, has))
        return absl::NotFoundError("tf has no frame " + Quoted(frame));
    }
    return absl::NotFoundError(fmt::format("they are in two trees, under {} and {}",
                                           Quoted(target_root), Quoted(source_root)));
  }
  while (!up.empty() && !down.empty() && up.back() == down.back()) {
    up.pop_back();
    down.pop_back();
  }
  Stamp latest = 0;
  for (const auto* links : {&up, &down}) {
    for (const Link* link : *links) {
      const Stamp newest = link->history.newest();
      if (!link->is_static) latest = latest == 0 ? newest : std::min(latest, newest);
    }
  }
  const auto ancestor_from = [stamp =
                                  at != 0 ? at : latest](const std::vector<const Link*>& links) {
    Eigen::Isometry3d pose = Eigen::Isometry3d::Identity();
    for (const Link* link : links) pose = link->history.At(stamp) * pose;
    return pose;
  };
  return Transform{ancestor_from(up).inverse() * ancestor_from(down), latest};
}

}  // namespace rumbo::bridge
