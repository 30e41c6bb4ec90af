#pragma once

#include <atomic>
#include <chrono>
#include <string>
#include <thread>

namespace rumbo::test {

// A port on loopback that is free, and below those that the system hands out by itself.
int FreePort();
inline std::string Loopback(int port) { return "127.0.0.1:" + std::to_string(port); }
inline int PortOf(const std::string& address) {
  return std::stoi(address.substr(address.rfind(':') + 1));
}
bool IsListening(int port);

// A slow link to a port on loopback. While it is cut, connections stay open and nothing passes.
class SlowLink {
 public:
  SlowLink(int target_port, std::chrono::milliseconds delay_each_way);

  std::string address() const { return Loopback(port_); }
  void SetCut(bool cut) { cut_ = cut; }
  // For new connections only.
  void Retarget(int port) { target_port_ = port; }
  // Closes every connection, and loses what was under way.
  void Break() { ++breaks_; }

 private:
  void Run(const std::stop_token& stop, int listener);

  const int port_ = FreePort();
  std::atomic<int> target_port_;
  const std::chrono::milliseconds delay_;
  std::atomic<bool> cut_ = false;
  std::atomic<int> breaks_ = 0;
  std::jthread thread_;
};

}  // namespace rumbo::test
