#pragma once

#include <filesystem>
#include <memory>

#include "client/bridge/problems.h"
#include "client/bridge/settings.h"
#include "client/sdk/endpoint.h"
#include "server/server.h"

namespace rumbo::bridge {

// The robot's server: the one that it names, or else its own, in this process. The own server's
// store is in ROS_HOME, so that the robot remembers where it was.
class Uplink {
 public:
  Uplink(Port& port, Problems& problems) : port_(port), problems_(problems) {}

  // `options` are for the own server.
  absl::Status Start(const Settings& settings, server::ServerOptions options);

  const Endpoint& endpoint() const { return endpoint_; }
  bool is_own() const { return own_ != nullptr; }

  // Reports a call that has failed. If its own store may be the cause, the server starts again
  // without it, at another address, and this returns true.
  bool NoteFailure(const absl::Status& status);
  void NoteSuccess() { problems_.Mend("server "); }

 private:
  absl::Status StartOwn();
  absl::Status StartWithNoStore(const absl::Status& cause);
  void SetStoreAside(const std::string& damage);

  Port& port_;
  Problems& problems_;
  Endpoint endpoint_;
  server::ServerOptions options_;
  std::filesystem::path store_;
  std::unique_ptr<server::Server> own_;
};

}  // namespace rumbo::bridge
