#include "server/http/http_server.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "server/dashboard/dashboard.h"
#include "server/http/routes.h"

namespace rumbo::server {
namespace {

int HttpStatus(absl::StatusCode code) {
  switch (code) {
    case absl::StatusCode::kInvalidArgument:
      return 400;
    case absl::StatusCode::kUnauthenticated:
      return 401;
    case absl::StatusCode::kPermissionDenied:
      return 403;
    case absl::StatusCode::kNotFound:
      return 404;
    case absl::StatusCode::kUnavailable:
      return 503;
    default:
      return 500;
  }
}

std::unique_ptr<httplib::Server> MakeServer(const ServerOptions& options) {
  if (options.tls_cert.empty()) return std::make_unique<httplib::Server>();
  return std::make_unique<httplib::SSLServer>([&options](SSL_CTX& context) {
    SSL_CTX_set_min_proto_version(&context, TLS1_2_VERSION);
    if (!options.tls_client_ca.empty()) {
      // A certificate is checked here but demanded later, so that probes of /healthz need none.
      SSL_CTX_set_verify(&context, SSL_VERIFY_PEER, nullptr);
      SSL_CTX_set_session_id_context(&context, reinterpret_cast<const unsigned char*>("rumbo"), 5);
      if (SSL_CTX_load_verify_locations(&context, options.tls_client_ca.c_str(), nullptr) != 1)
        return false;
    }
    return SSL_CTX_use_certificate_chain_file(&context, options.tls_cert.c_str()) == 1 &&
           SSL_CTX_use_PrivateKey_file(&context, options.tls_key.c_str(), SSL_FILETYPE_PEM) == 1;
  });
}

// A server that trusts all of loopback must not be reached by a web page whose own name has been
// pointed there.
bool IsForThisServer(const httplib::Request& request, const ServerOptions& options) {
  if (options.insecure || !options.tokens.empty() || !options.tls_cert.empty()) return true;
  const std::string host = request.get_header_value("Host");
  const std::string name = host.substr(0, host.find(':'));
  return name == "localhost" || name.starts_with('[') ||
         name.find_first_not_of("0123456789.") == std::string::npos;
}

std::string Scrape(Site& site) {
  std::vector<SessionInfo> sessions;
  for (const auto& session : site.sessions.List()) sessions.push_back(session->Describe());
  return site.metrics.Scrape(sessions, site.options);
}

}  // namespace

httplib::Server::Handler Guarded(const Backend& backend, Need need, Route route, bool of_robot) {
  return [&backend, need, of_robot, route = std::move(route)](const httplib::Request& request,
                                                              httplib::Response& response) {
    absl::Status status =
        backend.access.Authorize(request.get_header_value("Authorization"), need,
                                 of_robot ? request.get_param_value("robot_id") : "");
    if (!backend.site.options.tls_client_ca.empty() &&
        SSL_get0_peer_certificate(request.ssl) == nullptr)
      status = absl::UnauthenticatedError("this server needs a client certificate");
    if (!IsForThisServer(request, backend.site.options))
      status = absl::PermissionDeniedError("ask for this server by its address, or as localhost");
    if (status.ok()) status = route(request, response);
    if (status.ok()) return;
    backend.site.metrics.CountRefusal(status);
    response.status = HttpStatus(status.code());
    if (absl::IsUnauthenticated(status)) response.set_header("WWW-Authenticate", "Bearer");
    response.set_content(absl::StrCat(status.message(), "\n"), "text/plain; charset=utf-8");
  };
}

HttpServer::HttpServer(Backend& backend) : server_(MakeServer(backend.site.options)) {
  Site& site = backend.site;
  // An idle connection holds a thread, and delays a shutdown, for this long.
  server_->set_keep_alive_timeout(1);
  server_->set_tcp_nodelay(true);
  server_->set_payload_max_length(1 << 16);
  // The library's default would let two servers share a port without a word.
  server_->set_socket_options([](socket_t socket) {
    const int yes = 1;
    setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof(yes));
  });
  server_->set_default_headers(
      {{"X-Content-Type-Options", "nosniff"},
       {"Content-Security-Policy",
        "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'"}});
  AddDashboard(*server_, backend);
  server_->Get(
      "/metrics",
      Guarded(backend, Need::kRead, [&site](const httplib::Request&, httplib::Response& response) {
        response.set_content(Scrape(site), "text/plain; version=0.0.4; charset=utf-8");
        return absl::OkStatus();
      }));
  server_->Get("/healthz", [&site](const httplib::Request&, httplib::Response& response) {
    const bool stopped = site.sessions.stopped();
    response.status = stopped ? 503 : 200;
    response.set_content(stopped ? "stopping\n" : "ok\n", "text/plain");
  });
}

HttpServer::~HttpServer() {
  server_->stop();
  if (thread_.joinable()) thread_.join();
}

absl::StatusOr<int> HttpServer::Listen(const HostPort& address) {
  const auto& [host, port] = address;
  const int bound = port == 0 ? server_->bind_to_any_port(host) : port;
  if (bound < 0 || (port != 0 && !server_->bind_to_port(host, port))) {
    return absl::UnavailableError(absl::StrCat("cannot listen on ", address.Text(),
                                               " for HTTP: in use, or not this machine's address"));
  }
  thread_ = std::thread([this] { server_->listen_after_bind(); });
  // Until then, stop() would do nothing.
  while (!server_->is_running()) std::this_thread::yield();
  return bound;
}

}  // namespace rumbo::server
