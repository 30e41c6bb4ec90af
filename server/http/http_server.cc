#include "server/http/http_server.h"

#include <grpcpp/support/status.h>

#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "server/dashboard/dashboard.h"
#include "server/http/json.h"

namespace rumbo::server {
namespace {

constexpr unsigned kMostConnections = 256;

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
    case absl::StatusCode::kAborted:
    case absl::StatusCode::kAlreadyExists:
    case absl::StatusCode::kFailedPrecondition:
      return 409;
    case absl::StatusCode::kResourceExhausted:
      return 429;
    case absl::StatusCode::kUnavailable:
      return 503;
    default:
      return 500;
  }
}

// Each connection holds a thread, so that a few slow ones must not be all that there are.
class Connections final : public httplib::TaskQueue {
 public:
  // Later versions of the library ask whether the task was taken.
  using Taken = decltype(std::declval<TaskQueue>().enqueue(nullptr));

  Taken enqueue(std::function<void()> task) override {
    ++open_;
    pool_.Post([this, task = std::move(task)] {
      task();
      --open_;
    });
    return static_cast<Taken>(true);
  }

  // A task that was dropped would leave its socket open.
  void shutdown() override {
    while (open_ > 0) std::this_thread::sleep_for(std::chrono::milliseconds(5));
  }

 private:
  std::atomic<int> open_ = 0;
  WorkerPool pool_ = WorkerPool("rumbo-http", kMostConnections, 0, /*grows=*/true);
};

std::unique_ptr<httplib::Server> MakeServer(Backend& backend) {
  if (backend.site.options.tls_cert.empty()) return std::make_unique<httplib::Server>();
  return std::make_unique<httplib::SSLServer>([&backend](SSL_CTX& context) {
    SSL_CTX_set_min_proto_version(&context, TLS1_2_VERSION);
    // A certificate is checked here but demanded later, so that probes of /healthz need none.
    if (!backend.site.options.tls_client_ca.empty())
      SSL_CTX_set_verify(&context, SSL_VERIFY_PEER, nullptr);
    // Each connection is checked against the certificates of that moment, so none may resume
    // another.
    SSL_CTX_set_session_cache_mode(&context, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_options(&context, SSL_OP_NO_TICKET);
    SSL_CTX_set_num_tickets(&context, 0);
    const auto choose = [](SSL* connection, int* /*alert*/, void* keyring) {
      SSL_set_SSL_CTX(connection, static_cast<Keyring*>(keyring)->current()->tls_context.get());
      return SSL_CLIENT_HELLO_SUCCESS;
    };
    SSL_CTX_set_client_hello_cb(&context, choose, &backend.keyring);
    return true;
  });
}

// A server that trusts whoever reaches it must not be reached by a web page whose own name has been
// pointed there.
bool IsForThisServer(const httplib::Request& request, const ServerOptions& options) {
  if (!options.tokens.empty() || !options.tls_cert.empty()) return true;
  const std::string host = request.get_header_value("Host");
  const std::string name = host.substr(0, host.find(':'));
  for (const absl::string_view allowed :
       absl::StrSplit("localhost," + options.allowed_hosts, absl::ByAnyChar(", "))) {
    if (allowed == "*" || absl::EqualsIgnoreCase(allowed, name)) return true;
  }
  return name.starts_with('[') || name.find_first_not_of("0123456789.") == std::string::npos;
}

std::string Scrape(Backend& backend) {
  Site& site = backend.site;
  std::vector<SessionInfo> sessions;
  for (const auto& session : site.sessions.List()) sessions.push_back(session->Describe());
  GoneRobots gone;
  const std::shared_ptr<const KnownRobots> robots = backend.fleet.All();
  for (const auto& robot : *robots) {
    if (robot->info.connected) continue;
    ++gone.by_status.at(static_cast<std::size_t>(robot->info.estimate.status));
    if (std::cmp_less(gone.idle_s.size(), site.options.max_robot_metrics))
      gone.idle_s.emplace_back(robot->info.robot_id, robot->idle_s());
  }
  return site.metrics.Scrape(sessions, gone, site.options);
}

// Browsers say where a page is from whenever it changes something. Other programs say nothing.
bool IsFromAnotherOrigin(const httplib::Request& request) {
  const std::string origin = request.get_header_value("Origin");
  return !origin.empty() && !origin.ends_with("://" + request.get_header_value("Host")) &&
         request.get_header_value("Sec-Fetch-Site") != "same-origin";
}

absl::Status Admit(const Backend& backend, const httplib::Request& request, Need need,
                   const std::string& robot_id) {
  if (!IsForThisServer(request, backend.site.options))
    return absl::PermissionDeniedError(
        "ask for this server by its address, as localhost, or by a name in --allowed-hosts");
  if (need == Need::kWrite && request.path.starts_with("/api/") && IsFromAnotherOrigin(request))
    return absl::PermissionDeniedError("a page from another origin may change nothing");
  if (!backend.site.options.tls_client_ca.empty() &&
      SSL_get0_peer_certificate(request.ssl) == nullptr)
    return absl::UnauthenticatedError("this server needs a client certificate");
  return backend.Authorize(CallerOf(request), need, robot_id);
}

}  // namespace

Caller CallerOf(const httplib::Request& request) {
  return {request.get_header_value("Authorization"), request.remote_addr};
}

httplib::Server::Handler Guarded(Backend& backend, Need need, Route route, OfRobot of_robot) {
  return [&backend, need, of_robot, route = std::move(route)](const httplib::Request& request,
                                                              httplib::Response& response) {
    const Caller caller = CallerOf(request);
    std::string robot_id = of_robot == OfRobot::kAny ? backend.RobotOf(caller) : "";
    if (of_robot == OfRobot::kInQuery) robot_id = request.get_param_value("robot_id");
    if (of_robot == OfRobot::kInPath) robot_id = request.matches[1];
    absl::Status status = Admit(backend, request, need, robot_id);
    if (status.ok()) status = route(backend, request, response);
    if (status.ok()) return;
    // The page asks once with no token, to learn that it needs one.
    if (!absl::IsUnauthenticated(status) || request.path != "/dashboard/fleet" ||
        !caller.authorization.empty())
      backend.Reply(status, caller, robot_id);
    response.status = HttpStatus(status.code());
    if (absl::IsUnauthenticated(status)) response.set_header("WWW-Authenticate", "Bearer");
    if (request.path.starts_with("/api/")) {
      Send({{"code", absl::StatusCodeToString(status.code())},
            {"message", std::string(status.message())}},
           response)
          .IgnoreError();
    } else {
      response.set_content(absl::StrCat(status.message(), "\n"), "text/plain; charset=utf-8");
    }
  };
}

HttpServer::HttpServer(Backend& backend) : server_(MakeServer(backend)) {
  Site& site = backend.site;
  server_->new_task_queue = [] { return new Connections(); };
  // An idle connection holds a thread, and delays a shutdown, for this long.
  server_->set_keep_alive_timeout(1);
  server_->set_tcp_nodelay(true);
  server_->set_payload_max_length(kMebibyte);
  // The library's default would let two servers share a port without a word.
  server_->set_socket_options([](socket_t socket) {
    const int yes = 1;
    setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof(yes));
  });
  server_->set_default_headers({{"X-Content-Type-Options", "nosniff"},
                                {"Content-Security-Policy",
                                 "default-src 'self'; img-src 'self' data:; style-src 'self' "
                                 "'unsafe-inline'; frame-ancestors 'none'"}});
  AddDashboard(*server_, backend);
  AddApi(*server_, backend);
  server_->Get("/metrics",
               Guarded(backend, Need::kRead,
                       [](Backend& served, const httplib::Request&, httplib::Response& response) {
                         response.set_content(Scrape(served),
                                              "text/plain; version=0.0.4; charset=utf-8");
                         return absl::OkStatus();
                       }));
  server_->Get("/healthz", [&site](const httplib::Request&, httplib::Response& response) {
    const absl::Status serving = site.sessions.CheckServing();
    response.status = serving.ok() ? 200 : 503;
    // The last word says which: "stopping" or "drained".
    const std::string why(serving.message());
    response.set_content((serving.ok() ? "ok" : why.substr(why.rfind(' ') + 1)) + "\n",
                         "text/plain");
  });
  server_->Get("/livez", [](const httplib::Request&, httplib::Response& response) {
    response.set_content("ok\n", "text/plain");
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
