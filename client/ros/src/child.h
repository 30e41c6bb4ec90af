#pragma once

#include <sys/types.h>

#include <optional>
#include <string>
#include <string_view>

#include "protocol.h"

namespace rumbo_ros {

// A bridge's process, and the socket to it. One thread may read while another writes.
class Child {
 public:
  // Throws std::system_error if the program cannot be run.
  explicit Child(const std::string& program);
  Child(const Child&) = delete;
  ~Child();

  // Both wait. Once the process has ended, the one gives nothing and the other does nothing.
  std::optional<Frame> Read();
  void Write(std::string_view bytes) const;

  // Makes both stop waiting, and asks the process to end.
  void HangUp() const;
  // Waits until it has ended, kills it if that takes long, and says how it ended.
  std::string Reap();

 private:
  int socket_ = -1;
  pid_t pid_ = 0;
  FrameReader reader_;
};

}  // namespace rumbo_ros
