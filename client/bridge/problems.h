#pragma once

#include <chrono>
#include <map>
#include <optional>
#include <string>

#include "client/bridge/port.h"

namespace rumbo::bridge {

struct Problem {
  Level level;
  std::string text;
};
using ProblemList = std::map<std::string, Problem>;  // By a name for each.

// What is wrong just now. Each is logged once, and again only if it was mended in between.
class Problems {
 public:
  explicit Problems(Port& port) : port_(port) {}

  void Note(const std::string& name, Level level, const std::string& text);
  // For one that nobody will mend. It stays current for some seconds.
  void NoteBriefly(const std::string& name, const std::string& text);
  // All whose names begin so.
  void Mend(const std::string& name);

  ProblemList current() const;

 private:
  using Clock = std::chrono::steady_clock;

  void Add(const std::string& name, Problem problem, Clock::time_point until);

  Port& port_;
  std::map<std::string, std::pair<Problem, Clock::time_point>> all_;
};

}  // namespace rumbo::bridge
