#pragma once

#include <memory>
#include <string>

#include "client/sdk/fleet_client.h"
#include "client/sdk/robot_client.h"
#include "server/server.h"

namespace rumbo::cli {

// How long a command waits for a server that has gone quiet.
inline constexpr std::chrono::seconds kPatience(30);

// The server that a command streams to: the one named, or else one in this process.
class Backend {
 public:
  static absl::StatusOr<Backend> Connect(Endpoint endpoint,
                                         const server::ServerOptions& embedded = {});

  const Endpoint& endpoint() const { return endpoint_; }

  // Null unless the server is in this process.
  server::Server* embedded() const { return embedded_.get(); }

  // Uploads a map under an id made from its content, so that it replaces no other.
  absl::StatusOr<std::string> Upload(const std::string& name, const Map& map) const;

  // An open session that owes nothing to an earlier one, and loses no reading: its Send waits for
  // room. Unless `live`, batches fill up before they are sent.
  absl::StatusOr<std::unique_ptr<RobotClient>> Open(SessionConfig config, ClientOptions options,
                                                    bool live) const;

 private:
  Endpoint endpoint_;
  std::unique_ptr<server::Server> embedded_;
};

}  // namespace rumbo::cli
