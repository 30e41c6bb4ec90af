#pragma once

#include <sys/types.h>

#include <string>
#include <vector>

#include "tests/support/scratch.h"

namespace rumbo::test {

// The path of a file of the project.
std::string Source(const std::string& name);

// Whether a test that needs this program must be skipped. On Debian 12, which has them all, none
// is.
bool IsLacking(const std::string& program);

#define RUMBO_NEEDS(program) \
  if (::rumbo::test::IsLacking(program)) GTEST_SKIP() << (program) << " is not installed"

// A child process, which is killed if it outlives this object.
class Process {
 public:
  // `environment` holds extra NAME=VALUE entries.
  explicit Process(std::vector<std::string> arguments, std::vector<std::string> environment = {});
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;
  ~Process();

  pid_t id() const { return id_; }
  void Signal(int signal) const;

  // The exit status, or 128 plus the signal that ended it.
  int Wait();

  std::string out() const { return files_.Read("out"); }
  std::string err() const { return files_.Read("err"); }

  // Waits for `prefix` on standard error, and returns the rest of that line.
  std::string AwaitLog(const std::string& prefix) const;

 private:
  Scratch files_;
  pid_t id_ = 0;
};

}  // namespace rumbo::test
