#pragma once

#include <string>
#include <vector>

#include "tests/support/expect.h"
#include "tests/support/process.h"

namespace rumbo::test {

using Words = std::vector<std::string>;

inline std::string Program(const std::string& name) { return RUMBO_BIN "/" + name; }

inline Words operator+(Words a, const Words& b) {
  a.insert(a.end(), b.begin(), b.end());
  return a;
}

// Runs any program, expects it to succeed, and returns its standard output.
inline std::string Succeed(const Words& words, const Words& environment = {}) {
  Process process(words, environment);
  EXPECT_EQ(process.Wait(), 0) << process.out() << process.err();
  return process.out();
}

// Runs `rumbo`, expects the exit status, and returns its standard output, or its errors if it is
// to fail.
inline std::string Rumbo(const Words& arguments, int exit_status = 0) {
  Process process(Words{Program("rumbo")} + arguments);
  EXPECT_EQ(process.Wait(), exit_status) << process.err();
  return exit_status == 0 ? process.out() : process.err();
}

// A folder from `rumbo simulate`.
struct Simulated {
  explicit Simulated(const Words& options = {"--duration", "15"}) {
    Rumbo(Words{"simulate", "--out", folder.path()} + options);
    const std::string pose = folder.Read("start.txt");
    replay = {"replay", folder.path(), "--robot", folder / "robot.yaml",
              "--start=" + pose.substr(0, pose.size() - 1)};
  }

  Scratch folder;
  Words replay;  // With no map.
};

}  // namespace rumbo::test
