#include "client/bridge/port.h"

#include <poll.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <array>

#include "absl/strings/ascii.h"

namespace rumbo::bridge {

Port::Port(int socket) : socket_(socket), wake_(eventfd(0, EFD_NONBLOCK)) {}

std::optional<Frame> Port::Next() {
  while (true) {
    if (std::optional<Frame> frame = reader_.Next()) return frame;
    Flush();
    std::array<pollfd, 2> sources = {{{socket_, POLLIN}, {wake_, POLLIN}}};
    poll(sources.data(), sources.size(), -1);
    if (eventfd_t count = 0; sources[1].revents != 0 && eventfd_read(wake_, &count) == 0)
      RunPosted();
    if (sources[0].revents == 0) continue;
    std::array<char, 1 << 16> bytes;
    const ssize_t count = read(socket_, bytes.data(), bytes.size());
    if (count <= 0) return std::nullopt;
    reader_.Add({bytes.data(), static_cast<std::size_t>(count)});
  }
}

void Port::RunPosted() {
  std::unique_lock lock(mutex_);
  const std::vector<std::function<void()>> posted = std::exchange(posted_, {});
  lock.unlock();
  for (const std::function<void()>& work : posted) work();
}

void Port::Log(Level level, const std::string& text) {
  std::string line = text.substr(0, 1000);
  std::ranges::replace_if(line, absl::ascii_iscntrl, ' ');
  Send({"log", std::to_string(static_cast<int>(level)), line});
}

void Port::Keep(const std::string& key, const Frame& frame) {
  Frame order = {"keep", key};
  order.insert(order.end(), frame.begin(), frame.end());
  Send(order);
}

void Port::Post(std::function<void()> work) {
  std::unique_lock lock(mutex_);
  posted_.push_back(std::move(work));
  lock.unlock();
  eventfd_write(wake_, 1);
}

void Port::Flush() {
  const std::string bytes = std::exchange(outgoing_, {});
  for (std::string_view rest = bytes; !rest.empty();) {
    const ssize_t count = send(socket_, rest.data(), rest.size(), MSG_NOSIGNAL);
    if (count < 0) return;  // Reading shows that the node has gone.
    rest.remove_prefix(count);
  }
}

}  // namespace rumbo::bridge
