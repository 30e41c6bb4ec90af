#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "proto/stored/checkpoint.h"
#include "server/options.h"

namespace grpc {
class Channel;
}  // namespace grpc

namespace rumbo::server {

// Each robot takes a file descriptor, and many systems start a process with room for only 1024.
void RaiseFileLimit();

// The whole service. It serves from Start until it is destroyed, which saves every session and ends
// its stream.
class Server {
 public:
  static absl::StatusOr<std::unique_ptr<Server>> Start(const ServerOptions& options);
  ~Server();

  // Reads the tokens and certificates again. If a file is bad, it logs that, and the old ones stay.
  absl::Status Reload();

  // For replaying a recording: the robot's next new session starts from this encoded filter.
  void Prime(const std::string& robot_id, stored::Checkpoint start);

  // For a client in this process, which then costs less.
  std::shared_ptr<grpc::Channel> InProcessChannel();

  // With the ports in use.
  const std::string& address() const;
  const std::string& http_address() const;

 private:
  struct Parts;
  explicit Server(std::unique_ptr<Parts> parts);

  std::unique_ptr<Parts> parts_;
};

}  // namespace rumbo::server
