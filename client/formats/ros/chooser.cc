#include "client/formats/ros/chooser.h"

#include <fmt/format.h>

#include <algorithm>

namespace rumbo::formats::ros {
namespace {

constexpr const char* kOfAnotherRobot = "it is another robot's";

std::string Names(const Streams& streams) {
  std::vector<std::string> names;
  for (const Stream* stream : streams) names.push_back(Quoted(stream->topic.name));
  return names.empty() ? "none" : fmt::format("{}", fmt::join(names, ", "));
}

}  // namespace

Streams Chooser::OfKind(std::initializer_list<Kind> kinds) const {
  Streams streams;
  for (const auto& [name, stream] : survey_.topics) {
    if (stream.first && std::ranges::count(kinds, stream.kind) > 0) streams.push_back(&stream);
  }
  return streams;
}

absl::StatusOr<const Stream*> Chooser::Choose(Choice choice, const std::string& asked) {
  for (const Stream* stream : choice.possible)
    LeaveOut(*stream, fmt::format("{} would choose it", choice.flag));
  if (asked == "none") return nullptr;
  if (!asked.empty()) {
    for (const Stream* stream : choice.possible) {
      if (stream->topic.name == asked || stream->topic.name == "/" + asked) return stream;
    }
    return absl::InvalidArgumentError(fmt::format("{} {} is not among the topics that could be: {}",
                                                  choice.flag, Quoted(asked),
                                                  Names(choice.possible)));
  }
  std::erase_if(choice.possible, [&](const Stream* stream) {
    const std::string reason =
        IsOfAnotherRobot(*stream) ? kOfAnotherRobot : choice.objection(*stream);
    if (!reason.empty()) LeaveOut(*stream, reason);
    return !reason.empty();
  });
  if (choice.possible.size() < 2) return choice.possible.empty() ? nullptr : choice.possible[0];
  const std::string advice =
      fmt::format("choose among {} with {}", Names(choice.possible), choice.flag);
  std::erase_if(choice.possible, [&choice](const Stream* stream) {
    return !Matches(stream->topic.name, choice.customary);
  });
  if (choice.possible.size() != 1) return absl::InvalidArgumentError(advice);
  warn_("using " + Names(choice.possible) + "; " + advice);
  return choice.possible[0];
}

void Chooser::KeepToRobotOf(const Stream& stream) {
  if (!robot_) robot_ = Owner::Of(survey_, stream);
}

bool Chooser::IsOfAnotherRobot(const Stream& stream) const {
  return robot_ && !robot_->MayBe(Owner::Of(survey_, stream));
}

void Chooser::Use(const Stream& stream, const std::string& as) {
  std::string& uses = uses_[stream.topic.name];
  if (!uses.ends_with(as)) uses += (uses.empty() ? "" : " and ") + as;
}

void Chooser::LeaveOut(const Stream& stream, const std::string& reason) {
  reasons_[stream.topic.name] = reason;
}

void Chooser::WarnOfLeftOut(const Streams& streams) const {
  for (const Stream* stream : streams) {
    const std::string verdict = VerdictOn(*stream);
    if (verdict.starts_with("left out") && !verdict.starts_with("left out: --") &&
        !verdict.ends_with(kOfAnotherRobot))
      warn_(Quoted(stream->topic.name) + " is " + verdict);
  }
}

std::string Chooser::VerdictOn(const Stream& stream) const {
  if (const auto use = uses_.find(stream.topic.name); use != uses_.end())
    return "used as " + use->second;
  if (const auto reason = reasons_.find(stream.topic.name); reason != reasons_.end())
    return "left out: " + reason->second;
  if (stream.kind == Kind::kOther) return "";
  return stream.malformed == stream.count ? "left out: it is malformed"
                                          : "left out: it is not needed";
}

}  // namespace rumbo::formats::ros
