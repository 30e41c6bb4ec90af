#include "server/http/http_server.h"

#include <httplib.h>

#include "absl/strings/str_cat.h"

namespace rumbo::server {

HttpServer::HttpServer(const SessionTable& sessions, Metrics& metrics)
    : server_(std::make_unique<httplib::Server>()) {
  // An idle connection holds a thread, and delays a shutdown, for this long.
  server_->set_keep_alive_timeout(1);
  server_->set_payload_max_length(1 << 16);
  // The library's default would let two servers share a port without a word.
  server_->set_socket_options([](socket_t socket) {
    const int yes = 1;
    setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof(yes));
  });
  server_->Get("/metrics", [&](const httplib::Request&, httplib::Response& response) {
    response.set_content(metrics.Scrape(sessions.CountByStatus()),
                         "text/plain; version=0.0.4; charset=utf-8");
  });
  server_->Get("/healthz", [&](const httplib::Request&, httplib::Response& response) {
    response.status = sessions.stopped() ? 503 : 200;
    response.set_content(sessions.stopped() ? "stopping\n" : "ok\n", "text/plain");
  });
}

HttpServer::~HttpServer() {
  server_->stop();
  if (thread_.joinable()) thread_.join();
}

absl::StatusOr<int> HttpServer::Listen(const std::string& host, int port) {
  const int bound = port == 0 ? server_->bind_to_any_port(host) : port;
  if (bound < 0 || (port != 0 && !server_->bind_to_port(host, port))) {
    return absl::UnavailableError(absl::StrCat("cannot listen on ", host, ":", port,
                                               " for HTTP: in use, or not this machine's address"));
  }
  thread_ = std::thread([this] { server_->listen_after_bind(); });
  // Until then, stop() would do nothing.
  while (!server_->is_running()) std::this_thread::yield();
  return bound;
}

}  // namespace rumbo::server
