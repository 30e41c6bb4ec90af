#include "client/formats/ros/tf_path.h"

#include <algorithm>
#include <ranges>

#include "core/base/status_macros.h"

namespace rumbo::formats::ros {

bool TfPath::Joins(const TfTree& tree, const std::string& target, const std::string& source) {
  const auto root = [&tree](const std::string& frame) {
    const std::vector<const Stream*> links = tree.Ancestry(frame);
    return links.empty() ? frame : links.back()->first->frame;
  };
  return root(target) == root(source);
}

absl::StatusOr<std::optional<TfPath>> TfPath::Find(const Survey& survey, const TfTree& tree,
                                                   const std::string& target,
                                                   const std::string& source) {
  if (!Joins(tree, target, source)) return std::nullopt;
  std::vector<const Stream*> links = tree.Ancestry(target);
  std::vector<const Stream*> down = tree.Ancestry(source);
  while (!links.empty() && !down.empty() && links.back() == down.back()) {
    links.pop_back();
    down.pop_back();
  }
  const std::size_t upward = links.size();
  links.insert(links.end(), down.rbegin(), down.rend());

  TfPath path;
  for (const Stream* link : links) {
    path.leaves_robot_ |= IsOdomFrame(link->first->frame) || IsWorldFrame(link->first->frame);
    path.steps_.push_back({.is_inverted = path.steps_.size() < upward});
    TfHistory& history = path.steps_.back().history;
    if (link->moves) {
      RUMBO_ASSIGN_OR_RETURN(MessageReader reader, MessageReader::Open(survey, *link));
      while (true) {
        RUMBO_ASSIGN_OR_RETURN(const Message* message, reader.Next());
        if (message == nullptr) break;
        history.Add(message->stamp, message->pose);
      }
    }
    if (history.samples.empty()) history.Add(link->first->stamp, link->first->pose);
  }
  return path;
}

Eigen::Isometry3d TfPath::At(Stamp stamp) const {
  Eigen::Isometry3d pose = Eigen::Isometry3d::Identity();
  for (const auto& [history, is_inverted] : steps_) {
    const Eigen::Isometry3d step = history.At(stamp);
    pose = pose * (is_inverted ? step.inverse() : step);
  }
  return pose;
}

std::vector<Stamp> TfPath::stamps() const {
  for (const auto& step : steps_ | std::views::reverse) {
    if (step.history.samples.size() < 2) continue;
    std::vector<Stamp> stamps;
    std::ranges::transform(step.history.samples, std::back_inserter(stamps),
                           &TfHistory::Sample::stamp);
    return stamps;
  }
  return {0};
}

}  // namespace rumbo::formats::ros
