#include "tests/support/network.h"

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <unistd.h>

#include <array>
#include <deque>
#include <list>
#include <stdexcept>

namespace rumbo::test {
namespace {

using Clock = std::chrono::steady_clock;

// Binds or connects a new socket. Returns -1 if that fails.
int SocketAt(int port, int (*action)(int, const sockaddr*, socklen_t), int flags = 0) {
  const int socket = ::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC | flags, 0);
  const sockaddr_in address = {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {}};
  if (action(socket, reinterpret_cast<const sockaddr*>(&address), sizeof(address)) == 0)
    return socket;
  close(socket);
  return -1;
}

// One direction of one connection, which owns the socket that it reads.
struct Flow {
  Flow(int source, int sink) : from(source), to(sink) {
    const int yes = 1;
    setsockopt(to, IPPROTO_TCP, TCP_NODELAY, &yes, sizeof(yes));
  }
  Flow(const Flow&) = delete;
  Flow& operator=(const Flow&) = delete;
  ~Flow() { close(from); }

  void Pump(std::chrono::milliseconds delay) {
    std::array<char, 1 << 16> block;
    const ssize_t size = recv(from, block.data(), block.size(), MSG_DONTWAIT);
    if (size > 0) held.emplace_back(Clock::now() + delay, std::string(block.data(), size));
    if (size == 0 && held.empty()) shutdown(to, SHUT_WR);
    while (!held.empty() && held.front().first <= Clock::now()) {
      std::string& bytes = held.front().second;
      const ssize_t sent = send(to, bytes.data(), bytes.size(), MSG_DONTWAIT | MSG_NOSIGNAL);
      if (sent <= 0) return;
      if (bytes.erase(0, sent).empty()) held.pop_front();
    }
  }

  int from;
  int to;
  std::deque<std::pair<Clock::time_point, std::string>> held;
};

}  // namespace

int FreePort() {
  // Tests that run side by side start in different places.
  static int next = getpid() % 600 * 20;
  for (int tries = 0; tries < 1000; ++tries) {
    const int port = 20'000 + next++ % 12'000;
    if (const int socket = SocketAt(port, bind); socket >= 0) {
      close(socket);
      return port;
    }
  }
  throw std::runtime_error("no port is free");
}

bool IsListening(int port) {
  const int socket = SocketAt(port, connect);
  return socket >= 0 && close(socket) == 0;
}

SlowLink::SlowLink(int target_port, std::chrono::milliseconds delay_each_way)
    : target_port_(target_port), delay_(delay_each_way) {
  const int listener = SocketAt(port_, bind, SOCK_NONBLOCK);
  if (listener < 0 || listen(listener, 16) != 0) throw std::runtime_error("cannot listen");
  thread_ = std::jthread([this, listener](const std::stop_token& stop) { Run(stop, listener); });
}

void SlowLink::Run(const std::stop_token& stop, int listener) {
  std::list<Flow> flows;
  for (; !stop.stop_requested(); std::this_thread::sleep_for(std::chrono::milliseconds(1))) {
    if (breaks_.exchange(0) > 0) flows.clear();
    if (cut_) continue;
    if (const int near = accept4(listener, nullptr, nullptr, SOCK_CLOEXEC); near >= 0) {
      const int far = SocketAt(target_port_, connect);
      flows.emplace_back(near, far);
      flows.emplace_back(far, near);
    }
    for (Flow& flow : flows) flow.Pump(delay_);
  }
  close(listener);
}

}  // namespace rumbo::test
