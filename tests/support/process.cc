#include "tests/support/process.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <stdexcept>
#include <utility>

#include "tests/support/expect.h"

namespace rumbo::test {
namespace {

std::vector<char*> Pointers(std::vector<std::string>& strings) {
  std::vector<char*> pointers(strings.size() + 1);
  for (std::size_t i = 0; i < strings.size(); ++i) pointers[i] = strings[i].data();
  return pointers;
}

}  // namespace

std::string Source(const std::string& name) { return RUMBO_SOURCE "/" + name; }

bool IsLacking(const std::string& program) {
  const char* script = "! command -v $0 && ! grep -qsx VERSION_CODENAME=bookworm /etc/os-release";
  return Process({"sh", "-c", script, program}).Wait() == 0;
}

Process::Process(std::vector<std::string> arguments, std::vector<std::string> environment) {
  for (char** entry = environ; *entry != nullptr; ++entry) environment.emplace_back(*entry);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, 1, (files_ / "out").c_str(), O_WRONLY | O_CREAT, 0600);
  posix_spawn_file_actions_addopen(&actions, 2, (files_ / "err").c_str(), O_WRONLY | O_CREAT, 0600);
  const int error = posix_spawnp(&id_, arguments[0].c_str(), &actions, nullptr,
                                 Pointers(arguments).data(), Pointers(environment).data());
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0) throw std::runtime_error("cannot start " + arguments[0]);
}

Process::~Process() {
  if (id_ == 0) return;
  Signal(SIGKILL);
  Wait();
}

void Process::Signal(int signal) const {
  if (id_ > 0) kill(id_, signal);
}

int Process::Wait() {
  int status = 0;
  waitpid(std::exchange(id_, 0), &status, 0);
  return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

std::string Process::AwaitLog(const std::string& prefix) const {
  std::string text;
  std::size_t at = 0;
  const bool seen = Eventually([&] {
    text = err();
    at = text.find(prefix);
    return at != std::string::npos && text.find('\n', at) != std::string::npos;
  });
  if (!seen) throw std::runtime_error("no \"" + prefix + "\" in: " + text);
  at += prefix.size();
  return text.substr(at, text.find('\n', at) - at);
}

}  // namespace rumbo::test
