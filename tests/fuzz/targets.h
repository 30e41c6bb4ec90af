#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

namespace rumbo::test {

// Something that takes bytes from outside. It may refuse them, but must not crash, hang or swell.
struct FuzzTarget {
  std::function<bool(const std::string&)> accepts;
  std::vector<std::string> seeds;  // It accepts each.
};

std::map<std::string, FuzzTarget> FileTargets();
std::map<std::string, FuzzTarget> ServerTargets();

inline std::map<std::string, FuzzTarget> FuzzTargets() {
  std::map<std::string, FuzzTarget> all = FileTargets();
  all.merge(ServerTargets());
  return all;
}

}  // namespace rumbo::test
