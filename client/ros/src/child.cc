#include "child.h"

#include <spawn.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <chrono>
#include <csignal>
#include <system_error>
#include <thread>
#include <utility>

namespace rumbo_ros {
namespace {

constexpr std::chrono::seconds kTimeToSave(3);

}  // namespace

Child::Child(const std::string& program) {
  std::array<int, 2> ends = {};
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0)
    throw std::system_error(errno, std::generic_category());
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, ends[1], STDIN_FILENO);
  // In a session of its own, it outlasts a Ctrl-C until the node hangs up or dies.
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSID);
  std::string name = program;
  std::string flag = "--ros-node";
  const std::array<char*, 3> arguments = {name.data(), flag.data(), nullptr};
  const int error =
      posix_spawnp(&pid_, name.c_str(), &actions, &attributes, arguments.data(), environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  close(ends[1]);
  socket_ = ends[0];
  if (error == 0) return;
  close(socket_);
  throw std::system_error(error, std::generic_category());
}

Child::~Child() {
  HangUp();
  if (pid_ != 0) Reap();
  close(socket_);
}

std::optional<Frame> Child::Read() {
  std::array<char, 1 << 16> bytes;
  while (true) {
    if (std::optional<Frame> frame = reader_.Next()) return frame;
    const ssize_t count = read(socket_, bytes.data(), bytes.size());
    if (count < 0 && errno == EINTR) continue;
    if (count <= 0) return std::nullopt;
    reader_.Add({bytes.data(), static_cast<std::size_t>(count)});
  }
}

void Child::Write(std::string_view bytes) const {
  while (!bytes.empty()) {
    const ssize_t count = send(socket_, bytes.data(), bytes.size(), MSG_NOSIGNAL);
    if (count < 0 && errno != EINTR) return;
    if (count > 0) bytes.remove_prefix(count);
  }
}

void Child::HangUp() const { shutdown(socket_, SHUT_RDWR); }

std::string Child::Reap() {
  const pid_t pid = std::exchange(pid_, 0);
  const auto deadline = std::chrono::steady_clock::now() + kTimeToSave;
  int status = 0;
  while (waitpid(pid, &status, WNOHANG) == 0) {
    if (std::chrono::steady_clock::now() > deadline) kill(pid, SIGKILL);
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
  }
  return WIFSIGNALED(status) ? "signal " + std::to_string(WTERMSIG(status))
                             : "status " + std::to_string(WEXITSTATUS(status));
}

}  // namespace rumbo_ros
