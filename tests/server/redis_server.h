#pragma once

#include <optional>
#include <stdexcept>

#include "tests/support/expect.h"
#include "tests/support/network.h"
#include "tests/support/process.h"

namespace rumbo::test {

// A real Redis on loopback, with a password and the configuration in deploy/.
class RedisServer {
 public:
  static constexpr const char* kPassword = "s3cret/of:redis";

  RedisServer() { Start(); }
  explicit RedisServer(const std::string& dump) : has_dump_(true) {
    std::filesystem::copy(dump, folder_ / "dump.rdb");
    Start();
  }

  void Start() {
    process_.emplace(std::vector<std::string>{
        "redis-server", Source("deploy/redis.conf"), "--bind", "127.0.0.1", "--port",
        std::to_string(port_), "--dir", folder_.path(), "--appendonly", has_dump_ ? "no" : "yes",
        "--requirepass", kPassword});
    if (!Eventually([this] { return Contains(process_->out(), "Ready to accept"); }))
      throw std::runtime_error(process_->out());
  }
  void Signal(int signal) const { process_->Signal(signal); }
  void Kill() { process_.reset(); }

  std::string Command(std::vector<std::string> words) const {
    words.insert(words.begin(), {"redis-cli", "-p", std::to_string(port_), "-a", kPassword});
    Process client(words);
    client.Wait();
    return client.out();
  }

  std::string address() const { return "redis://:s3cret%2Fof:redis@" + Loopback(port_); }

 private:
  const int port_ = FreePort();
  const bool has_dump_ = false;
  Scratch folder_;
  std::optional<Process> process_;
};

}  // namespace rumbo::test
