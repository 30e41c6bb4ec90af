#include "client/formats/ros/tf_tree.h"

#include <algorithm>

#include "client/formats/ros/tf_history.h"

namespace rumbo::formats::ros {

bool IsOdomFrame(const std::string& frame) { return Matches(frame, "odom"); }
bool IsWorldFrame(const std::string& frame) {
  return Matches(frame, "(^|/)(world|map|earth|utm)$");
}

bool TfTree::Add(const Topic& topic, const Message& transform, Stamp log_time) {
  const std::string& child = transform.child_frame;
  if (!IsSoundTransform(transform)) return false;
  const bool is_static = topic.name.ends_with("_static");
  Stream& link = is_static ? static_[child] : timed_[child][transform.frame];
  const bool is_new = link.count == 0;
  if (is_static && !is_new && log_time < link.last_log_time) return false;
  if (is_static || is_new) link = {topic, Kind::kTransforms};
  ++link.count;
  link.last_log_time = log_time;
  link.Add(transform, log_time);
  return is_new;
}

void TfTree::FillFrom(const TfTree& other) {
  for (const auto& [child, link] : other.static_) {
    if (!timed_.contains(child)) static_.try_emplace(child, link);
  }
  for (const auto& [child, links] : other.timed_) {
    if (!static_.contains(child)) timed_.try_emplace(child, links);
  }
}

std::vector<const Stream*> TfTree::Ancestry(const std::string& frame) const {
  std::vector<const Stream*> links;
  for (const std::string* at = &frame; links.size() < kDeepestTree;
       at = &links.back()->first->frame) {
    if (const auto timed = timed_.find(*at); timed != timed_.end()) {
      const auto count = [](const auto& link) { return link.second.count; };
      links.push_back(&std::ranges::max_element(timed->second, {}, count)->second);
    } else if (const auto fixed = static_.find(*at); fixed != static_.end()) {
      links.push_back(&fixed->second);
    } else {
      break;
    }
  }
  return links;
}

std::string TfTree::OdomFrameOf(const std::string& frame) const {
  for (const Stream* link : Ancestry(frame)) {
    if (IsOdomFrame(link->first->frame)) return link->first->frame;
  }
  return "";
}

bool TfTree::Has(const std::string& frame) const {
  return static_.contains(frame) || timed_.contains(frame) ||
         std::ranges::any_of(static_,
                             [&](const auto& link) { return link.second.first->frame == frame; }) ||
         std::ranges::any_of(timed_,
                             [&](const auto& links) { return links.second.contains(frame); });
}

std::vector<const Stream*> TfTree::TimedLinks() const {
  std::vector<const Stream*> all;
  for (const auto& [child, links] : timed_) {
    for (const auto& [parent, link] : links) all.push_back(&link);
  }
  return all;
}

}  // namespace rumbo::formats::ros
