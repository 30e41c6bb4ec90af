#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "client/formats/ros/owner.h"

namespace rumbo::formats::ros {

using Streams = std::vector<const Stream*>;

// Picks among a bag's topics, and keeps the reason for each that it leaves out. Where there is a
// real choice, it names the topics and the flag: in a warning if one of them has the customary name
// and is taken, and otherwise in an error.
class Chooser {
 public:
  struct Choice {
    const char* flag;
    const char* customary;  // A pattern of names.
    Streams possible;
    // Why one is not to be taken unasked, or nothing.
    std::function<std::string(const Stream&)> objection = [](const Stream&) { return ""; };
  };

  Chooser(const Survey& survey, formats::Warn warn) : survey_(survey), warn_(std::move(warn)) {}

  Streams OfKind(std::initializer_list<Kind> kinds) const;

  // Null if there is none, or `asked` is "none".
  absl::StatusOr<const Stream*> Choose(Choice choice, const std::string& asked);

  // From now on, other robots' topics are taken only if they are asked for.
  void KeepToRobotOf(const Stream& stream);
  bool IsOfAnotherRobot(const Stream& stream) const;
  const std::optional<Owner>& robot() const { return robot_; }

  void Use(const Stream& stream, const std::string& as);
  void LeaveOut(const Stream& stream, const std::string& reason);
  // Tells why each of these was left out, unless a flag or another robot was the reason.
  void WarnOfLeftOut(const Streams& streams) const;

  // "used as ..." or "left out: ...", by topic.
  std::string VerdictOn(const Stream& stream) const;

  const Survey& survey() const { return survey_; }
  void Warn(const std::string& text) const { warn_(text); }

 private:
  const Survey& survey_;
  formats::Warn warn_;
  std::optional<Owner> robot_;
  std::map<std::string, std::string> uses_;
  std::map<std::string, std::string> reasons_;
};

}  // namespace rumbo::formats::ros
