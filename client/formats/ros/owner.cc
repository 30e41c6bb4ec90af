#include "client/formats/ros/owner.h"

#include <algorithm>

namespace rumbo::formats::ros {
namespace {

// "/r1" and "/odom" for "/r1/odom".
std::pair<std::string, std::string> SplitNamespace(const std::string& topic) {
  const std::size_t slash = topic.find('/', 1);
  if (slash == std::string::npos) return {"", topic};
  return {topic.substr(0, slash), topic.substr(slash)};
}

bool HasTwinOdometry(const Survey& survey, const std::string& space) {
  std::map<std::string, std::vector<std::string>> spaces;  // By the rest of the name.
  for (const auto& [name, stream] : survey.topics) {
    if (stream.kind != Kind::kOdometry) continue;
    const auto [its_space, rest] = SplitNamespace(name);
    if (!its_space.empty()) spaces[rest].push_back(its_space);
  }
  return std::ranges::any_of(spaces, [&space](const auto& twins) {
    return twins.second.size() > 1 && std::ranges::count(twins.second, space) > 0;
  });
}

}  // namespace

Owner Owner::Of(const Survey& survey, const Stream& stream) {
  const std::string& topic = stream.topic.name;
  Owner owner;
  // A longer namespace comes after the one that holds it.
  for (const auto& [space, tree] : survey.trees) {
    if (space.empty() || topic.starts_with(space + "/")) owner = {.space = space, .tree = &tree};
  }
  const Message& first = *stream.first;
  const std::string& frame = first.child_frame.empty() ? first.frame : first.child_frame;
  // A single robot's tf may be in a namespace that its sensors are not.
  if (survey.trees.size() == 2 && !owner.tree->Has(frame))
    owner.tree = &survey.trees.rbegin()->second;
  if (const std::string space = SplitNamespace(topic).first;
      owner.space.empty() && HasTwinOdometry(survey, space))
    owner.space = space;
  owner.odom_frame = owner.tree->OdomFrameOf(frame);
  // An IMU's filter may publish its attitude under a frame of its own.
  if (stream.kind == Kind::kImu && owner.tree->Ancestry(frame).size() < 2) owner.odom_frame = "";
  return owner;
}

bool Owner::MayBe(const Owner& other) const {
  const auto agree = [](const std::string& a, const std::string& b) {
    return a.empty() || b.empty() || a == b;
  };
  return agree(space, other.space) && agree(odom_frame, other.odom_frame);
}

}  // namespace rumbo::formats::ros
