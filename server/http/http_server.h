#pragma once

#include <memory>
#include <string>
#include <thread>

#include "absl/status/statusor.h"
#include "server/metrics/metrics.h"
#include "server/sessions/session_table.h"

namespace httplib {
class Server;
}

namespace rumbo::server {

// Serves /metrics and /healthz, until it is destroyed.
class HttpServer {
 public:
  HttpServer(const SessionTable& sessions, Metrics& metrics);
  ~HttpServer();

  // Returns the port, which is a free one if zero is asked for.
  absl::StatusOr<int> Listen(const std::string& host, int port);

 private:
  std::unique_ptr<httplib::Server> server_;
  std::thread thread_;
};

}  // namespace rumbo::server
