#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"

namespace rumbo::server {

struct ServerOptions {
  // HOST:PORT. Port 0 takes a free one, and an empty `http` serves no HTTP.
  std::string listen = "127.0.0.1:0";
  std::string http;
  double idle_timeout_s = 600;
};

// The whole service. It serves from Start until it is destroyed, which ends every stream cleanly.
class Server {
 public:
  static absl::StatusOr<std::unique_ptr<Server>> Start(const ServerOptions& options);
  ~Server();

  // With the ports in use.
  const std::string& address() const;
  const std::string& http_address() const;

 private:
  struct Parts;
  Server();

  std::unique_ptr<Parts> parts_;
};

}  // namespace rumbo::server
