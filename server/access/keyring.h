#pragma once

#include <memory>
#include <mutex>
#include <string>

#include "server/access/credentials.h"

namespace grpc {
class ServerCredentials;
}

namespace rumbo::server {

// The tokens and certificates that are in force. Thread-safe.
class Keyring {
 public:
  Keyring(const ServerOptions& options, Credentials first);

  std::shared_ptr<const Credentials> current() const;

  // Reads the files again. If any is bad, nothing changes.
  absl::Status Reload();
  // Whether the files have changed since they were read, and not since the last call. One that is
  // still being written must not be taken for whole.
  bool HasSettledChange();

  // Each new connection gets the certificates of that moment. This, and the result, must outlive
  // the server.
  std::shared_ptr<grpc::ServerCredentials> ForGrpc() const;

 private:
  std::string FileStamps() const;

  const ServerOptions& options_;
  std::mutex reload_mutex_;
  std::string read_stamps_;
  std::string seen_stamps_;
  mutable std::mutex mutex_;
  std::shared_ptr<const Credentials> current_;
};

}  // namespace rumbo::server
