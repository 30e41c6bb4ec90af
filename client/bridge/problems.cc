#include "client/bridge/problems.h"

namespace rumbo::bridge {

void Problems::Note(const std::string& name, Level level, const std::string& text) {
  Add(name, {level, text}, Clock::time_point::max());
}

void Problems::NoteBriefly(const std::string& name, const std::string& text) {
  Add(name, {Level::kWarn, text}, Clock::now() + std::chrono::seconds(10));
}

void Problems::Add(const std::string& name, Problem problem, Clock::time_point until) {
  // A driver that makes up frames must not fill the memory, or the log.
  constexpr std::size_t kMostProblems = 200;
  if (!all_.contains(name)) {
    if (all_.size() >= kMostProblems) return;
    port_.Log(problem.level, problem.text);
  }
  all_[name] = {std::move(problem), until};
}

void Problems::Mend(const std::string& name) {
  for (auto it = all_.lower_bound(name); it != all_.end() && it->first.starts_with(name);
       it = all_.erase(it))
    port_.Log(Level::kOk, "mended: " + it->second.first.text);
}

ProblemList Problems::current() const {
  ProblemList list;
  for (const auto& [name, entry] : all_) {
    if (entry.second > Clock::now()) list[name] = entry.first;
  }
  return list;
}

}  // namespace rumbo::bridge
