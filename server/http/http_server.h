#pragma once

#include <memory>
#include <thread>

#include "server/access/credentials.h"
#include "server/services/services.h"

namespace httplib {
class Server;
}

namespace rumbo::server {

// Serves the routes of docs/operations.md, until it is destroyed.
class HttpServer {
 public:
  explicit HttpServer(Backend& backend);
  ~HttpServer();

  // Returns the port, which is a free one if zero is asked for.
  absl::StatusOr<int> Listen(const HostPort& address);

 private:
  std::unique_ptr<httplib::Server> server_;
  std::thread thread_;
};

}  // namespace rumbo::server
